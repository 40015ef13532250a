#!/usr/bin/env bash
# Usage: steps/classify/check_labels.sh [options] <train-dir> <dev-dir> <test-dir> <classification-dir>
# Checks each set's phones.ctm against its audio, and names the classes with too few examples.
# <classification-dir>/task.json then tells the later steps where all of these are.
#   --lexicon FILE   only its phones are allowed
#   --fold FILE      "<label> <scored label>" on each line
#   --groups FILE    "<broad class> <label>..." on each line, for the report
#   --allow-commands run any command in a wav.scp, and not only known converters of audio
set -euo pipefail
lexicon='' fold='' groups=''
options="lexicon fold groups" flags=allow_commands
# shellcheck source=utils/options.sh
. "$(dirname "$0")/../../utils/options.sh"
expect_arguments $# 4 4
# shellcheck source=utils/as_in_recipe.sh
. "$(dirname "$0")/../../utils/as_in_recipe.sh"
as_in_recipe "$4" lexicon fold groups
# shellcheck source=utils/find_linwave.sh
. "$(dirname "$0")/../../utils/find_linwave.sh"

linwave step classify labels --lexicon "$lexicon" --fold "$fold" --groups "$groups" "$@"
