#!/usr/bin/env bash
# Usage: stand_in.sh [--option VALUE]... JOB=1:N LOG COMMAND...
# Is called like Kaldi's queue.pl, and treats a job as it does: PATH is all of its environment, it sources
# path.sh, its words are read by a shell, and comments surround its log. Set KALDI_ROOT to test the real ones.
while [[ $1 == --* ]]; do
  [[ $1 != --refuse ]] || { echo "$2" >&2 && exit 1; }
  shift 2
done
[[ $1 =~ ^JOB=1:([0-9]+)$ ]] || { echo "not a range of jobs: $1" >&2 && exit 1; }
jobs=${BASH_REMATCH[1]} log=$2 command=${*:3} status=0
for ((n = 1; n <= jobs; n++)); do
  {
    echo "# ${command//JOB/$n}"
    env -i PATH="$PATH" bash -c ". ./path.sh && ${command//JOB/$n}" || status=1
    echo "# Ended"
  } >"${log//JOB/$n}" 2>&1
done
exit $status
