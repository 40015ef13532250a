#!/usr/bin/env bash
# Usage: egs/timit/words.sh --corpus DIR [options]
# Word recognition in noise on TIMIT, as in the warping paper: the corpus's dictionary, tied triphones and a
# trigram. It writes to <work>/words. Its tables say how many test sentences are in the trigram's text.
#
#   --lm-text all|train      the trigram's text: all three sets, as in the paper, or the training set alone
#   --work DIR               by default, work/ beside this script
#   --systems a,b            built-in systems, or files in conf/
#   --noises babble,pink,FILE,FOLDER
#   --snrs quiet,20,10,0
#   --test-set complete, --partial    as in run.sh
#   --stage N, --stop-stage N, --nj N, --cmd CMD
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
corpus='' lm_text=all test_set=core partial=false options='lm_text test_set' flags=partial
systems=mfcc-tri,pmvdr-tri,wdftc-tri,wdftc-saw-tri noises=babble snrs=quiet,20,15,10,5,0
# shellcheck source=egs/timit/path.sh
. "$here/path.sh"
# shellcheck source=utils/recipe.sh
. "$root/utils/recipe.sh"
[[ $lm_text =~ ^(all|train)$ ]] || die "--lm-text is all or train, not \"$lm_text\""
work=$work/words
data=$work/data

stage 0 "Data" &&
  "$here/local/prepare_data.sh" "$corpus" "$data" words "$test_set" "$partial"

stage 1 "Trigram" &&
  "$here/local/prepare_trigram.sh" "$steps" "$lm_text" "$data" "$work"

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

stage 7 "Scores and report" && copy=$("$here/local/describe.sh" --briefly "$data") &&
  "$steps/report.sh" "${reported[@]}" --title "TIMIT words" --note "$("$here/local/describe.sh" "$data")" \
    --caveat "${copy:+$copy; }$(<"$work/lm/caveat.txt")" "$work/exp" "$work"

exit 0
