#!/usr/bin/env bash
# Usage: steps/classify/report.sh [options] <classification-dir> <out-dir>
# Prints the main test table, and writes classification.tsv, CLASSIFICATION.md with its figures, and
# classification.html.
#   --title TEXT   --note TEXT   what the data is; it stands under each figure
#   --systems a,b  the systems to put first
#   --allow-commands   run any command in a wav.scp, and not only known converters of audio
set -euo pipefail
title="Phone classification" note='' systems=''
options="title note systems" flags=allow_commands
# shellcheck source=utils/options.sh
. "$(dirname "$0")/../../utils/options.sh"
expect_arguments $# 2 2
# shellcheck source=utils/as_in_recipe.sh
. "$(dirname "$0")/../../utils/as_in_recipe.sh"
as_in_recipe "$1" title note systems
# shellcheck source=utils/find_linwave.sh
. "$(dirname "$0")/../../utils/find_linwave.sh"

linwave step classify report --title "$title" --note "$note" --systems "$systems" "$@"
printf '\nErrors: %s\nTables: %s\nReport: %s\n' "$2/classification.tsv" "$2/CLASSIFICATION.md" "$2/classification.html"
