#!/usr/bin/env bash
# Usage: egs/librispeech/run.sh --corpus DIR [options]
# Read English with a large vocabulary, in noise: LibriSpeech, or Mini-LibriSpeech.
#
#   --lexicon FILE           by default, CMUdict
#   --lm FILE                an ARPA model; by default, a trigram of the training text
#   --parts a,b              such as train-clean-100,dev-clean,test-clean; by default, all that DIR has
#   --work DIR               where everything is written; by default, work/ beside this script
#   --systems a,b            built-in systems, or .toml files
#   --noises pink,white,FILE,FOLDER
#   --snrs quiet,12,0,-6
#   --stage N, --stop-stage N, --nj N, --cmd CMD
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
corpus='' lexicon=english lm='' parts='' options="lexicon lm parts"
systems=mfcc-sat,robust
snrs=quiet,12,6
# shellcheck source=egs/librispeech/path.sh
. "$here/path.sh"
# shellcheck source=utils/recipe.sh
. "$root/utils/recipe.sh"
data=$work/data

stage 0 "Data" &&
  "$here/local/prepare_data.sh" "$corpus" "$data" "$parts"

stage 1 "Lexicon and language model" &&
  "$here/local/prepare_lang.sh" "$steps" "$lexicon" "$lm" "$data/train" "$work"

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
  "$steps/report.sh" "${reported[@]}" --title "LibriSpeech" "$work/exp" "$work"

exit 0
