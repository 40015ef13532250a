#!/usr/bin/env bash
# Usage: steps/report.sh [options] <exp-dir> <out-dir>
# Scores every decode, prints the test tables, and writes results.tsv, RESULTS.md, results.png
# and report.html.
#   --title TEXT   --note TEXT   --systems a,b   the systems to put first
#   --caveat TEXT    a warning to stand above every table and plot
#   --classes FILE   "<broad class> <phone>..." on each line; adds classes.tsv and classes.png
set -euo pipefail
title=Results note='' systems='' caveat='' classes=''
options="title note systems caveat classes"
# shellcheck source=utils/options.sh
. "$(dirname "$0")/../utils/options.sh"
expect_arguments $# 2 2
# shellcheck source=utils/find_linwave.sh
. "$(dirname "$0")/../utils/find_linwave.sh"

linwave step report --title "$title" --note "$note" --systems "$systems" --caveat "$caveat" --classes "$classes" "$@"
printf '\nTables: %s\nPlot:   %s\nReport: %s\nModels: %s\n' \
  "$2/RESULTS.md" "$2/results.png" "$2/report.html" "$1/<system>/model"
