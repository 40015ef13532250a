#!/usr/bin/env bash
# Usage: steps/init_gmms.sh [options] <train-dir> <lang-dir> <exp-dir>
# Writes <exp-dir>/<system>/init: a GMM for each state, from its sector of its phone. The phones'
# times come from <train-dir>/phones.ctm, or else from a flat-started MFCC system.
# make_lang.sh makes <lang-dir>.
# Example: steps/init_gmms.sh --systems mfcc,awfa data/train lang exp
set -euo pipefail
# shellcheck source=utils/step.sh
. "$(dirname "$0")/../utils/step.sh"
expect_arguments $# 3 3

spread "$3/log/init_gmms.log" train --initial "${experiment[@]}" "$@" "$(feats_beside "$3")"
