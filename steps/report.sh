#!/usr/bin/env bash
# Usage: steps/report.sh [options] <exp-dir> <out-dir>
# Scores every decode, prints the test tables, and writes RESULTS.md, report.html (its audio is in
# report-audio/), results.tex (its figures are in figures/), and results.tsv with the other tables for scripts.
# Decodes that are older than their inputs are left out.
#   --title TEXT   --note TEXT
#   --systems a,b    the systems to put first, and after them those of any --sweep SYSTEM:KEY=VALUES
#   --only           leave out every other system; --all undoes the --only of the recipe's last run
#   --seeds 1,2,3    the seeds to report, with their mean and spread
#   --caveat TEXT    a warning to stand above every table and plot
#   --classes FILE   "<broad class> <phone>..." on each line; adds classes.tsv and classes.png
#   --embed-audio    put the audio into report.html itself
#   --allow-commands run any command in a wav.scp, and not only known converters of audio
set -euo pipefail
title=Results note='' systems='' sweep='' seeds='' only='' all='' caveat='' classes='' embed_audio=''
options="title note systems sweep seeds caveat classes" flags='only all embed_audio allow_commands' repeatable=sweep
# shellcheck source=utils/options.sh
. "$(dirname "$0")/../utils/options.sh"
expect_arguments $# 2 2
# shellcheck source=utils/as_in_recipe.sh
. "$(dirname "$0")/../utils/as_in_recipe.sh"
[[ -z $all ]] || given+=" only"
as_in_recipe "$1" title note systems sweep seeds only caveat classes
# shellcheck source=utils/find_linwave.sh
. "$(dirname "$0")/../utils/find_linwave.sh"

linwave step report --title "$title" --note "$note" --caveat "$caveat" --classes "$classes" \
  --systems "$systems" --sweep "$sweep" --seeds "$seeds" ${only:+--only} ${embed_audio:+--embed-audio} "$@"
printf '\nTables: %s\nPlot:   %s\nReport: %s\nPaper:  %s\nModels: %s\n' \
  "$2/RESULTS.md" "$2/results.png" "$2/report.html" "$2/results.tex" "$1/${seeds:+seed<N>/}<system>/model"
