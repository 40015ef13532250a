#!/usr/bin/env bash
# Usage: steps/train_hmms.sh [options] <train-dir> <lang-dir> <exp-dir>
# Writes <exp-dir>/<system>/model, by Baum-Welch from the initial GMMs. It makes those, and the features,
# if they are not there yet. make_lang.sh makes <lang-dir>. With --seeds, the systems are in <exp-dir>/seed<N>.
# Example: steps/train_hmms.sh --systems mfcc,awfa data/train lang exp
set -euo pipefail
# shellcheck source=utils/step.sh
. "$(dirname "$0")/../utils/step.sh"
expect_arguments $# 3 3

spread "$3/log/train_hmms.log" train "${experiment[@]}" "$@" "$(feats_beside "$3")"
for_kaldi "$3" --exp "$3" --train "$1" "$(feats_beside "$3")"
