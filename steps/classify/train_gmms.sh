#!/usr/bin/env bash
# Usage: steps/classify/train_gmms.sh [options] <classification-dir>
# Trains each system's mixtures on clean speech, for each sector and window, in <classification-dir>/models.
set -euo pipefail
default_systems=wave,plp-deltas,combined
# shellcheck source=utils/step.sh
. "$(dirname "$0")/../../utils/step.sh"
expect_arguments $# 1 1

job "$1/log/train_gmms.log" linwave step classify train "${experiment[@]}" "$1"
