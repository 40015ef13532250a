#!/usr/bin/env bash
# Usage: local/prepare_trigram.sh <steps-dir> <text: all|train> <data-dir> <work-dir>
# Writes <work-dir>/lang, and in lm/caveat.txt what the trigram has seen of the test set. Even the training
# text can hold test sentences, since several speakers read each SX sentence.
set -euo pipefail
texts=("$3/train/text")
[[ $2 == train ]] || texts+=("$3/dev/text" "$3/test/text")
linwave make-lm "${texts[@]%/text}" "$4/lm/trigram.arpa"
"$1/make_lang.sh" --grammar "$4/lm/trigram.arpa" "$3/local/lexicon.txt" "$3/train" "$4/lang"
{
  [[ ! -e $3/local/missing.txt ]] || printf 'not the standard split; '
  awk '
    { $1 = ""; $0 = $0 }
    !testing { sentences[$0]; for (i = 1; i <= NF; i++) words[$i] }
    testing { total++; seen += $0 in sentences; for (i = 1; i <= NF; i++) unknown += !($i in words) }
    END {
      printf "%d of %d test sentences are in the LM", seen, total
      print unknown ? "; OOV words: " unknown : ""
    }' "${texts[@]}" testing=1 "$3/test/text"
} >"$4/lm/caveat.txt"
