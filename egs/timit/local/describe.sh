#!/usr/bin/env bash
# Usage: local/describe.sh <data-dir>
# Says which TIMIT the results are from, so that no other set's are taken for the core test set's.
set -euo pipefail
train=$(($(wc -l <"$1/train/text"))) test=$(($(wc -l <"$1/test/text")))
if [[ -e $1/local/missing.txt ]]; then
  echo "A partial copy of TIMIT, with $train training and $test test sentences. This is not the standard split," \
    "and its errors do not compare with published ones."
elif ((test == 1344)); then
  echo "The complete test set: 1,344 sentences. It holds the usual dev speakers, so 24 training speakers are" \
    "dev instead, which leaves $train training sentences."
elif ((train == 3696)); then
  echo "The full corpus: 3,696 training sentences, and the core test set."
else
  echo "A sample of TIMIT, with $train training sentences. Its errors do not compare with published ones."
fi
