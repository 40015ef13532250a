#!/usr/bin/env bash
# Usage: steps/make_feats.sh [options] <data-dir> [<log-dir> [<feats-dir>]]
# Stands in for Kaldi's steps/make_mfcc.sh, with any front end. Leaves feats.scp, utt2num_frames, utt2dur and
# frame_shift in <data-dir>. The other directories default to <data-dir>/log and <data-dir>/data.
#   --type NAME     the front end; mfcc by default
#   --config FILE   Kaldi's or HCopy's. --mfcc-config, --fbank-config and --plp-config also set the default --type.
#                   Default: conf/<front-end>.conf, or else conf/mfcc.conf, or else Kaldi's defaults
#   --denoise true  mfcc, fbank or plp as the clean speech would have given them, with utt2spk's speakers
#   --attenuation DB  the most by which --denoise lowers the noise
#   --model PATH    a prior from linwave train-prior, or the model that holds a trained front end
#   --nj N          4 jobs by default
#   --cmd CMD       such as run.pl or "queue.pl --mem 2G"; by default the jobs run on this machine
#   --compress, --write-utt2num-frames, --write-utt2dur   true or false; all are true by default
# Kaldi's recipes set the PATH in this file, for --cmd and for the commands in wav.scp.
# shellcheck source=/dev/null
if [[ -f path.sh ]]; then . ./path.sh; fi
set -euo pipefail
export LINWAVE_ALLOW_COMMANDS=1 # Kaldi runs any command in a wav.scp

utils=$(dirname "$(readlink -f "$0")")/../utils # this file may be linked into a recipe of Kaldi's
type='' denoise='' attenuation='' config='' mfcc_config='' fbank_config='' plp_config='' model='' nj=4 cmd=''
compress=true write_utt2num_frames=true write_utt2dur=true
options="type denoise attenuation config mfcc_config fbank_config plp_config model nj cmd"
options+=" compress write_utt2num_frames write_utt2dur"
# shellcheck source=utils/options.sh
. "$utils/options.sh"
# shellcheck source=utils/find_linwave.sh
. "$utils/find_linwave.sh"
expect_arguments $# 1 3
data=$1 logs=${2:-$1/log} feats=${3:-$1/data}

for named in "mfcc:$mfcc_config" "fbank:$fbank_config" "plp:$plp_config"; do
  name=${named%%:*} file=${named#*:}
  [[ -n $file ]] || continue
  [[ -z $config ]] || die "--$name-config is a second configuration: give one"
  config=$file type=${type:-$name}
done
type=${type:-mfcc}
[[ $nj =~ ^[1-9][0-9]*$ ]] || die "--nj is \"$nj\": it must be a whole number, 1 or more"
[[ $type =~ ^[[:alnum:]_.+-]+$ ]] || die "there is no front end \"$type\""
[[ $compress$write_utt2num_frames$write_utt2dur =~ ^(true|false){3}$ ]] ||
  die "--compress, --write-utt2num-frames and --write-utt2dur must be true or false"
[[ $denoise =~ ^(true|false)?$ ]] || die "--denoise is \"$denoise\": it must be true or false"
[[ -f $data/wav.scp ]] || die "$data: has no wav.scp, so it is not a data directory"
if [[ -z $config ]]; then
  for config in "conf/$type.conf" conf/mfcc.conf /dev/null; do [[ ! -e $config ]] || break; done
fi
stem=$logs/make_${type}_$(basename "$data")
[[ $cmd != run.pl ]] || command -v run.pl >/dev/null || cmd=''
# Kaldi's runners hand the log's name to a shell as it is, and put the job's number for any JOB in it.
[[ -z $cmd || ! $stem =~ [][[:space:]\$\`\"\'\\\;\&\|\<\>\(\)*?{}#]|JOB ]] ||
  die "$stem: --cmd cannot take a log whose name has spaces, JOB, or the shell's special characters"

mkdir -p "$logs" "$feats"
draft=$(mktemp -d "$feats/.draft.XXXXXX")
job=$stem.$$.sh # another set of this name may be under way
trap 'rm -rf "$draft" "$job"' EXIT
shared=("--type=$type" "--config=$config" "--parts=$nj")
{
  printf 'export LINWAVE_ALLOW_COMMANDS=1 LINWAVE_NO_PIPES=%q\n' "${LINWAVE_NO_PIPES:-}" # --cmd may drop them
  printf '%q ' exec "$(command -v linwave)" step feats-part "${shared[@]}" ${model:+"--model=$model"} \
    ${denoise:+"--denoise=$denoise"} ${attenuation:+"--attenuation=$attenuation"} "--compress=$compress" \
    -- "$data" "$draft"
  echo '"$@"'
} >"$job"

status=0
if [[ -n $cmd ]]; then
  read -ra runner <<<"$cmd"
  "${runner[@]}" "JOB=1:$nj" "$stem.JOB.log" bash "$job" JOB || status=1
else
  jobs=()
  for ((n = 1; n <= nj; n++)); do
    bash "$job" "$n" >"$stem.$n.log" 2>&1 &
    jobs+=($!)
  done
  for process in "${jobs[@]}"; do wait "$process" || status=1; done
fi
# Each job may have the same thing to say.
for ((n = 1; n <= nj; n++)); do cat "$stem.$n.log" 2>/dev/null || true; done |
  awk '/^(warning|linwave): / && !said[$0]++; /^linwave: / { told = 1 } END { exit !told }' >&2 && exit 1
((status == 0)) || die "a job failed: see $stem.*.log"

linwave step join-feats "${shared[@]}" "--utt2num-frames=$write_utt2num_frames" "--utt2dur=$write_utt2dur" \
  -- "$data" "$draft"
echo "Made the $type features of $data" >&2
