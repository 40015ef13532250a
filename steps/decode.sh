#!/usr/bin/env bash
# Usage: steps/decode.sh [options] <dev-dir> [<test-dir>...] <exp-dir>
# Tunes each system on <dev-dir> in each condition, writes <exp-dir>/<system>/model again with those weights, and
# writes <exp-dir>/<system>/decode_<set>[_<noise>_<snr>]. train_hmms.sh must have trained the systems in
# <exp-dir>, and add_noise.sh must have put each set's noisy copies beside it. With --seeds, the systems are in
# <exp-dir>/seed<N>. With --weights, nothing is tuned, and each model keeps the weights that it has.
# Example: steps/decode.sh --systems mfcc,awfa --snrs quiet,0 data/dev data/test exp
set -euo pipefail
# shellcheck source=utils/step.sh
. "$(dirname "$0")/../utils/step.sh"
expect_arguments $# 2

spread "${*: -1}/log/decode.log" decode "${experiment[@]}" "$@" "$(feats_beside "${*: -1}")"
for_kaldi "${*: -1}" --exp "${*: -1}" "$(feats_beside "${*: -1}")" "${@:1:$#-1}"
