#!/usr/bin/env bash
# Usage: egs/timit/run.sh --corpus DIR [options]
# Phone recognition in noise on TIMIT: the disc, or the 16-speaker sample. 48 phones are trained
# and 39 scored, silence among them. By default it compares cepstra with CMVN, VTS and the AFE (mfcc,
# mfcc-vts, mfcc-afe), the paper's waveform systems (wave, awfa, awfa-afe), and robust.
#
#   --work DIR               where everything is written; by default, work/ beside this script
#   --systems a,b            built-in systems, or files in conf/
#   --noises pink,white,FILE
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

stage 1 "Phone bigram" &&
  "$steps/make_lang.sh" --grammar bigram --unit phone --pauses false --fold "$data/local/scoring.map" \
    "$data/local/lexicon.txt" "$data/train" "$work/lang"

estimate "$work" "$work/lang" "$data/train" "$data/dev" "$data/test"

stage 2 "Noisy copies of dev and test" &&
  "$steps/add_noise.sh" "${common[@]}" "$data/dev" "$data/test" "$data"

stage 3 "Features" &&
  "$steps/compute_feats.sh" "${common[@]}" "$data/train" "$data/dev" "$data/test" "$work/feats"

stage 4 "Initial GMMs, from the sectors of the corpus's timed phones" &&
  "$steps/init_gmms.sh" "${common[@]}" "$data/train" "$work/lang" "$work/exp"

stage 5 "HMM training" &&
  "$steps/train_hmms.sh" "${common[@]}" "$data/train" "$work/lang" "$work/exp"

stage 6 "Tuning on dev, and decoding" &&
  "$steps/decode.sh" "${common[@]}" "$data/dev" "$data/test" "$work/exp"

stage 7 "Scores and report" &&
  "$steps/report.sh" --title "TIMIT" --systems "$systems" --note "$("$here/local/describe.sh" "$data")" \
    --caveat "$([[ ! -e $data/local/missing.txt ]] || echo "not the standard split")" \
    --classes "$here/conf/classify/groups.txt" ${embed_audio:+--embed-audio} "$work/exp" "$work"

exit 0
