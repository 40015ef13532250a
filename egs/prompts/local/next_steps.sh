#!/usr/bin/env bash
# Usage: local/next_steps.sh <work-dir>
# The recipe's closing lines: what to open, and what to try next.
set -euo pipefail
recipe=$(cd "$(dirname "$0")/.." && pwd)
work=$(cd "$1" && pwd)
shown() { printf '%q' "${1#"$PWD"/}"; }

run=$(shown "$recipe/run.sh")
[[ $run == */* ]] || run=./$run
[[ $work == "$recipe/work" ]] || run+=" --work $(shown "$work")"
tutorial=$(dirname "$(dirname "$recipe")")/docs/tutorial.md
if [[ -f $tutorial ]]; then tutorial=$(shown "$tutorial"); else tutorial="docs/tutorial.md, in linwave's source"; fi

cat <<END

Open this in a browser, to see the errors and to hear the noisy speech:
  $(shown "$work/report.html")

To add a system and another noise to the table, run:
  $run --stage 2 --systems mfcc,pncc --noises pink,white

These models print phones. To recognise words, and then to measure a front end of your own, follow:
  $tutorial
END
