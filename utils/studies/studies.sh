#!/usr/bin/env bash
# Usage: egs/{timit,an4}/studies.sh [options]
# The studies of the recognition paper: its figures 6 to 9. It takes run.sh's options, shares
# run.sh's work directory, and leaves the figures and STUDIES.md in <work>/studies.
#
#   --components 1,2,4,...   the mixture sizes of figure 6
#   --start-frames 1,3,5     the numbers of blocks in figure 6; by default, 5 alone
#   --frames 1,3,...,13      the numbers of blocks in figure 7
set -euo pipefail
: "${here:?run this as egs/<recipe>/${0##*/}}"
corpus='' noises_only=true systems=mfcc snrs=quiet,18,12,6,0,-6
components=1,2,4,8,16,32,64 start_frames=5 frames=1,3,5,7,9,11,13
options="components start_frames frames"
# shellcheck source=egs/timit/path.sh
. "$here/path.sh"
# shellcheck source=utils/recipe.sh
. "$root/utils/recipe.sh"
[[ $components,$start_frames,$frames, =~ ^([0-9]+,)+$ ]] || die "sizes are lists of numbers, such as 1,2,4"
out=$work/studies
# shellcheck source=utils/studies/common.sh
. "$root/utils/studies/common.sh"

for f in ${start_frames//,/ }; do
  for start in "split:standard:diagonal" "negated:negated copies:diagonal" "zero:forced zero:diagonal" \
    "sectors:GMM start:zero-mean"; do
    IFS=: read -r start curve emission <<<"$start"
    for c in ${components//,/ }; do
      system "wave-$start-f$f-c$c" wave "start = \"$start\"" "emission = \"$emission\"" "frames = $f" "components = $c"
      point figure6 "Four ways to start a waveform HMM" Components "$curve, f = $f" "$c" "wave-$start-f$f-c$c"
    done
  done
done

for f in ${frames//,/ }; do
  system "wave-f$f" wave "frames = $f"
  point figure7 "The length of the window" "Blocks of 10 ms" "by SNR" "$f" "wave-f$f"
  ((f % 4 != 1)) || point figure8 "Waveforms against compensated cepstra" SNR "wave, ${f}0 ms" - "wave-f$f"
done

for baseline in mfcc-vts mfcc-afe; do
  system "$baseline-static" "$baseline" "deltas = 0"
  point figure8 "Waveforms against compensated cepstra" SNR "$baseline, no deltas" - "$baseline-static"
  point figure8 "Waveforms against compensated cepstra" SNR - - "$baseline"
done

for name in mfcc-afe mfcc-vts wave awfa awfa-afe; do
  point figure9 "The average over windows, and the combination" SNR - - "$name"
done

stage 5 "Figure 6: starts against mixture size, in quiet" && measure "$(systems_of figure6)" quiet
stage 6 "Figures 7 to 9: windows, baselines and the combination, in noise" && measure "$(systems_of "figure[789]")" "$snrs"
stage 7 "The figures" && linwave step study "$out/figures.tsv" "$out/exp" "$out"
exit 0
