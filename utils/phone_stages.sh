# shellcheck shell=bash disable=SC2154
# Sourced by a phone recognition recipe, after its stage 0: the recognition paper's experiment, from
# $data/{train,dev,test} with timed phones to the decodes.
fold=$data/local/scoring.map
[[ -f $fold ]] || fold=''

stage 1 "Phone bigram" &&
  "$steps/make_lang.sh" --grammar bigram --unit phone --pauses false --fold "$fold" \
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

true
