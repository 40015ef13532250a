# shellcheck shell=bash disable=SC2154
# The stages of phone classification. A recipe's classify.sh sources this, after setting $here, $root,
# the corpus's $name, $six_phones for that study, and $fold, any scoring map in data/local.
corpus='' step_group=classify noises_only=true
systems=wave,plp,plp-deltas,mfcc,mfcc-deltas,combined,plp-matched,plp-deltas-matched
snrs=quiet,30,24,18,12,6,0,-6,-12,-18
# shellcheck source=utils/recipe.sh
. "$root/utils/recipe.sh"
data=$work/data dir=$work/classification

stage 0 "Data" &&
  "$here/local/prepare_data.sh" "$corpus" "$data"

stage 1 "Labels and classes" &&
  "$steps/classify/check_labels.sh" --lexicon "$data/local/lexicon.txt" ${fold:+--fold "$data/local/$fold"} \
    --groups "$here/conf/classify/groups.txt" "$data/train" "$data/dev" "$data/test" "$dir"

estimate "$dir"

stage 2 "Features, in quiet and in noise" &&
  "$steps/classify/compute_feats.sh" "${common[@]}" "$dir"

stage 3 "Mixtures for each phone, sector and window" &&
  "$steps/classify/train_gmms.sh" "${common[@]}" "$dir"

stage 4 "Choices on dev, and classification" &&
  "$steps/classify/classify.sh" "${common[@]}" "$dir"

stage 5 "Other bases, blocks and densities" &&
  "$steps/classify/alternatives.sh" "${common[@]}" "$dir"

stage 6 "The six-phone study" &&
  "$steps/classify/six_phones.sh" "${common[@]}" --phones "$six_phones" "$dir"

stage 7 "Scores and report" &&
  "$steps/classify/report.sh" --title "Phone classification on $name" --systems "$systems" \
    --note "$("$here/local/describe.sh" "$data")" "$dir" "$work"

exit 0
