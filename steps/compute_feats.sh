#!/usr/bin/env bash
# Usage: steps/compute_feats.sh [options] <train-dir> [<data-dir>...] <feats-dir>
# Writes <feats-dir>/<front-end>/<set>/feats.{ark,scp} for the front ends of --systems: for the
# training set, and for the other sets in each condition, whose noisy copies add_noise.sh has put beside them.
# Linear front ends, such as dct, are only checked: they are quicker to compute again than to store.
# --store-feats writes them too, in data directories for Kaldi.
# Example: steps/compute_feats.sh --systems mfcc,plp --snrs quiet,0 data/train data/dev data/test feats
set -euo pipefail
# shellcheck source=utils/step.sh
. "$(dirname "$0")/../utils/step.sh"
expect_arguments $# 2

spread "${*: -1}/log/compute_feats.log" features "${experiment[@]}" "$@"
for_kaldi "${*: -1}" --train "$1" "${*: -1}" "${@:2:$#-2}"
