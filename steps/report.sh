#!/usr/bin/env bash
# Usage: steps/report.sh [options] <exp-dir> <out-dir>
# Scores every decode, prints the test tables, and writes results.tsv, RESULTS.md, results.png
# and report.html, whose audio is in report-audio/. Decodes that are older than their inputs are left out.
#   --title TEXT   --note TEXT   --systems a,b   the systems to put first
#   --caveat TEXT    a warning to stand above every table and plot
#   --classes FILE   "<broad class> <phone>..." on each line; adds classes.tsv and classes.png
#   --embed-audio    put the audio into report.html itself
#   --allow-commands run any command in a wav.scp, and not only known converters of audio
set -euo pipefail
title=Results note='' systems='' caveat='' classes='' embed_audio='' flags='embed_audio allow_commands'
options="title note systems caveat classes"
# shellcheck source=utils/options.sh
. "$(dirname "$0")/../utils/options.sh"
expect_arguments $# 2 2
# shellcheck source=utils/as_in_recipe.sh
. "$(dirname "$0")/../utils/as_in_recipe.sh"
as_in_recipe "$1" title note systems caveat classes
# shellcheck source=utils/find_linwave.sh
. "$(dirname "$0")/../utils/find_linwave.sh"

linwave step report --title "$title" --note "$note" --systems "$systems" --caveat "$caveat" --classes "$classes" \
  ${embed_audio:+--embed-audio} "$@"
printf '\nTables: %s\nPlot:   %s\nReport: %s\nModels: %s\n' \
  "$2/RESULTS.md" "$2/results.png" "$2/report.html" "$1/<system>/model"
