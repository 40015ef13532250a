#!/usr/bin/env bash
# Usage: egs/librispeech/english.sh --corpus DIR [options]
# Train the built-in model `english`, into WORK/english. The package keeps it in linwave/model/builtin.
# It learns from the training and the test speakers of run.sh, and is tuned on a third of dev.
#
#   --lm FILE                an ARPA model, only for tuning; by default, a trigram of the training text
#   --common-voice DIR       with --speech-commands DIR: strangers, on whom the verifier is fitted again
#   --work DIR               where everything is written; by default, work/ beside this script
#   --nj N
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
corpus='' lm='' common_voice='' speech_commands='' work=$here/work nj=''
options="corpus lm common_voice speech_commands work nj"
# shellcheck source=egs/librispeech/path.sh
. "$here/path.sh"
# shellcheck source=utils/options.sh
. "$root/utils/options.sh"
expect_arguments $# 0
[[ ${common_voice:+given} == "${speech_commands:+given}" ]] || die "give both --common-voice and --speech-commands, or neither"
# shellcheck source=utils/find_linwave.sh
. "$root/utils/find_linwave.sh"
data=$work/data

"$here/local/prepare_data.sh" "$corpus" "$data" train-clean-5
mkdir -p "$data/english_train" "$data/english_dev"
for file in wav.scp text utt2spk; do
  LC_ALL=C sort "$data/train/$file" "$data/test/$file" >"$data/english_train/$file"
  awk 'NR % 3 == 0' "$data/dev/$file" >"$data/english_dev/$file"
done

[[ -n $lm ]] || linwave make-lm "$data/english_train" "${lm:=$work/lm/english.arpa}"
linwave train "$data/english_train" "$work/exp/english/model" --system "$here/conf/english.toml" \
  --lexicon english --dev "$data/english_dev" --lm "$lm" ${nj:+--nj "$nj"}
linwave step pack-model "$work/exp/english/model" "$work/english"

if [[ -n $common_voice ]]; then
  linwave step prepare-data common_voice "$common_voice" "$data/common_voice"
  linwave step prepare-data speech_commands "$speech_commands" "$data/speech_commands"
  linwave step fit-verifier "$work/english" "$data"/{common_voice/train,speech_commands/train,dev} --phrases 3600 ${nj:+--nj "$nj"}
fi
