#!/usr/bin/env bash
# Usage: steps/classify/classify.sh [options] <classification-dir>
# Scores dev and test in each condition, makes each classifier's choices on dev, and writes
# <classification-dir>/results/<system>/<condition>.
set -euo pipefail
default_systems=wave,plp-deltas,combined
# shellcheck source=utils/step.sh
. "$(dirname "$0")/../../utils/step.sh"
expect_arguments $# 1 1

job "$1/log/classify.log" linwave step classify answer "${experiment[@]}" "$1"
