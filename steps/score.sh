#!/usr/bin/env bash
# Usage: steps/score.sh [options] <decode-dir>...
#  e.g.: steps/score.sh --tool sclite work/exp/mfcc/decode_test
# Scores decodes with a standard program from your PATH, and prints its report. The files that the
# program reads are written first, if the directory lacks them or they are out of date.
#   --tool sclite        NIST's, on ref.trn and hyp.trn; the default. Its counts equal linwave's
#   --tool compute-wer   Kaldi's, on ref.txt and hyp.txt
#   --tool HResults      HTK's, on ref.mlf and hyp.mlf
#   --format trn|ctm     for sclite; ctm scores hyp.ctm against ref.stm
#   --tool-options "..." more options for the program, such as "-o dtl" for sclite or "-p" for HResults
set -euo pipefail
tool=sclite format='' tool_options=''
options="tool format tool_options"
# shellcheck source=utils/options.sh
. "$(dirname "$0")/../utils/options.sh"
expect_arguments $# 1 $#
read -ra extra <<<"$tool_options"

case $tool:$format in
  sclite: | sclite:trn) before=(-r ref.trn trn -h hyp.trn trn -i rm) ;;
  sclite:ctm) before=(-r ref.stm stm -h hyp.ctm ctm) ;;
  compute-wer:) before=(--text --mode=all) after=(ark:ref.txt ark:hyp.txt) ;;
  HResults:) before=(-n -I ref.mlf) after=(labels.list hyp.mlf) ;; # -n aligns with NIST's costs
  sclite:* | compute-wer:* | HResults:*) die "--format is trn or ctm, and only for sclite" ;;
  *) die "--tool is sclite, compute-wer or HResults, not \"$tool\"" ;;
esac
[[ $tool != sclite ]] || before+=(-s -f 0 -o sum rsum stdout) # -s tells upper case from lower

if program=$(command -v "$tool"); then
  first=()
elif [[ $tool == sclite ]] && program=$(command -v sctk); then
  first=(sclite) # as Debian installs it
else
  die "$tool is not on PATH: install it, or add its directory to PATH"
fi
[[ $program == /* ]] || program=$PWD/$program
# shellcheck source=utils/find_linwave.sh
. "$(dirname "$0")/../utils/find_linwave.sh"

linwave step export-decodes -- "$@"
for directory; do
  (($# == 1)) || echo "$directory:"
  # From inside, since these programs give meanings to characters that a path may hold.
  (CDPATH='' cd -- "$directory" &&
    "$program" ${first[@]+"${first[@]}"} "${before[@]}" ${extra[@]+"${extra[@]}"} ${after[@]+"${after[@]}"})
done
