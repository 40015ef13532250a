#!/usr/bin/env bash
# Usage: steps/classify/compute_feats.sh [options] <classification-dir>
# Writes the frames that the systems need, in each condition, to <classification-dir>/feats.
set -euo pipefail
default_systems=wave,plp-deltas,combined
# shellcheck source=utils/step.sh
. "$(dirname "$0")/../../utils/step.sh"
expect_arguments $# 1 1

job "$1/log/compute_feats.log" linwave step classify features "${experiment[@]}" "$1"
