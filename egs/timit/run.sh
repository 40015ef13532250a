#!/usr/bin/env bash
# Usage: egs/timit/run.sh --corpus DIR [options]
# Phone recognition in noise on TIMIT: the disc, or the 16-speaker sample. 48 phones are trained
# and 39 scored, silence among them. By default it compares cepstra with CMVN, VTS and the AFE (mfcc,
# mfcc-vts, mfcc-afe), the paper's waveform systems (wave, awfa, awfa-afe), and robust.
#
#   --work DIR               where everything is written; by default, work/ beside this script
#   --systems a,b            built-in systems, or files in conf/
#   --noises pink,white,FILE,FOLDER
#   --snrs quiet,12,0,-6
#   --phones 48|39           39 trains and scores the TRAP paper's set, with closures merged into their stops
#   --test-set complete      test on all 168 test speakers, not the core 24; dev then comes from TRAIN
#   --partial                use a copy that lacks speakers or files; its tables say "not the standard split"
#   --stage N, --stop-stage N, --nj N, --cmd CMD
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
corpus='' phones=48 test_set=core partial=false options='phones test_set' flags=partial
systems=mfcc,mfcc-vts,mfcc-afe,wave,awfa,awfa-afe,robust
snrs=quiet,30,24,18,12,6,0,-6,-12,-18
# shellcheck source=egs/timit/path.sh
. "$here/path.sh"
# shellcheck source=utils/recipe.sh
. "$root/utils/recipe.sh"
data=$work/data

stage 0 "Data" &&
  "$here/local/prepare_data.sh" "$corpus" "$data" "$phones" "$test_set" "$partial"

# shellcheck source=utils/phone_stages.sh
. "$root/utils/phone_stages.sh" # stages 1 to 6

stage 7 "Scores and report" &&
  "$steps/report.sh" "${reported[@]}" --title "TIMIT" --note "$("$here/local/describe.sh" "$data")" \
    --caveat "$("$here/local/describe.sh" --briefly "$data")" \
    --classes "$here/conf/classify/groups.txt" "$work/exp" "$work"

exit 0
