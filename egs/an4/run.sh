#!/usr/bin/env bash
# Usage: egs/an4/run.sh --corpus DIR [options]
# Word recognition in noise on AN4, with a uniform loop over its lexicon.
#
#   --work DIR               where everything is written; by default, work/ beside this script
#   --systems a,b            built-in systems, or files in conf/
#   --noises pink,white,FILE,FOLDER
#   --snrs quiet,12,0,-6
#   --stage N, --stop-stage N, --nj N, --cmd CMD
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
corpus=''
systems=mfcc,wave,awfa,robust
snrs=quiet,18,12,6,0,-6
# shellcheck source=egs/an4/path.sh
. "$here/path.sh"
# shellcheck source=utils/recipe.sh
. "$root/utils/recipe.sh"
data=$work/data

stage 0 "Data" &&
  "$here/local/prepare_data.sh" "$corpus" "$data"

stage 1 "Lexicon and word loop" &&
  "$steps/make_lang.sh" "$data/local/lexicon.txt" "$data/train" "$work/lang"

estimate "$work" "$work/lang" "$data/train" "$data/dev" "$data/test"

stage 2 "Noisy copies of dev and test" &&
  "$steps/add_noise.sh" "${common[@]}" "$data/dev" "$data/test" "$data"

stage 3 "Features" &&
  "$steps/compute_feats.sh" "${common[@]}" "$data/train" "$data/dev" "$data/test" "$work/feats"

stage 4 "Initial GMMs, from the sectors of an MFCC alignment" &&
  "$steps/init_gmms.sh" "${common[@]}" "$data/train" "$work/lang" "$work/exp"

stage 5 "HMM training" &&
  "$steps/train_hmms.sh" "${common[@]}" "$data/train" "$work/lang" "$work/exp"

stage 6 "Tuning on dev, and decoding" &&
  "$steps/decode.sh" "${common[@]}" "$data/dev" "$data/test" "$work/exp"

stage 7 "Scores and report" &&
  "$steps/report.sh" "${reported[@]}" --title "AN4" "$work/exp" "$work"

exit 0
