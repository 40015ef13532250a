#!/usr/bin/env bash
# Usage: egs/librispeech/phones.sh --corpus DIR [options]
# The recognition paper's experiment, at TIMIT's size, on free speech: phone recognition in noise, with
# egs/timit's stages and systems, and the adapted waveform models. DIR needs dev-clean, test-clean and
# any other parts, which give three hours for training. The built-in model labels the phones.
#
#   --work DIR               where everything is written; by default, work/phones beside this script
#   --systems a,b            built-in systems, or files in conf/phones
#   --noises pink,white,FILE,FOLDER
#   --snrs quiet,12,0,-6
#   --stage N, --stop-stage N, --nj N, --cmd CMD
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
corpus='' variant=phones
systems=mfcc,mfcc-vts,mfcc-afe,wave,awfa,awfa-afe,wave-adapted,awfa-adapted,awfa-adapted-vts,robust
snrs=quiet,18,12,6,0,-6
# shellcheck source=egs/librispeech/path.sh
. "$here/path.sh"
# shellcheck source=utils/recipe.sh
. "$root/utils/recipe.sh"
data=$work/data

stage 0 "Data, and its phones" &&
  "$here/local/prepare_phones.sh" "$corpus" "$data"

# shellcheck source=utils/phone_stages.sh
. "$root/utils/phone_stages.sh" # stages 1 to 6

stage 7 "Scores and report" &&
  "$steps/report.sh" "${reported[@]}" --title "LibriSpeech's phones" --caveat "model-labelled phones" \
    --note "The references are CMUdict's phones, as linwave's aligner chose and placed them." \
    --classes "$here/conf/phones/groups.txt" "$work/exp" "$work"

exit 0
