#!/usr/bin/env bash
# Usage: local/describe.sh [--briefly] <data-dir>
# Says which TIMIT the results are from, so that no other set's are taken for the core test set's.
# --briefly gives a caveat for each table and plot, or nothing for the full corpus.
set -euo pipefail
data=${*: -1} caveat=''
train=$(($(wc -l <"$data/train/text"))) test=$(($(wc -l <"$data/test/text")))
if [[ -e $data/local/missing.txt ]]; then
  caveat="not the standard split"
  note="A partial copy of TIMIT, with $train training and $test test sentences. This is not the standard split,"
  note+=" and its errors do not compare with published ones."
elif ((test == 1344)); then
  note="The complete test set: 1,344 sentences. It holds the usual dev speakers, so 24 training speakers are"
  note+=" dev instead, which leaves $train training sentences."
elif ((train == 3696)); then
  note="The full corpus: 3,696 training sentences, and the core test set."
else
  caveat="a sample of TIMIT"
  note="A sample of TIMIT, with $train training sentences. Its errors do not compare with published ones."
fi
if [[ $1 == --briefly ]]; then echo "$caveat"; else echo "$note"; fi
