#!/usr/bin/env bash
# Usage: steps/add_noise.sh [options] <data-dir>... <parent-dir>
# Writes <parent-dir>/<set>_<noise>_<snr>, for each of --noises at each of --snrs. With --seeds, each ends in _seed<N>.
# With --rooms or --distortions, it also writes <set>_<room> and <set>_<room>+<noise>_<snr>.
# The later steps look for a set's noisy copies beside it, so <parent-dir> is usually the set's own.
# babble is made of the speakers of train, beside <data-dir>; babble:DIR takes those of another data directory.
# Example: steps/add_noise.sh --noises pink --snrs 12,0 data/dev data/test data
set -euo pipefail
default_snrs=''
# shellcheck source=utils/step.sh
. "$(dirname "$0")/../utils/step.sh"
expect_arguments $# 2
[[ -n $snrs$rooms$distortions ]] || die "there is no noise to add without --snrs: give decibels, as in --snrs 12,0"
[[ -n $snrs ]] || conditions+=(--snrs quiet)

spread "${*: -1}/log/add_noise.log" add-noise "${conditions[@]}" "$@"
