#!/usr/bin/env bash
# Usage: KALDI_ROOT=DIR tools/benchmarks/kaldi_an4.sh <an4-dir> <work-dir> [<option of make_feats.sh>...]
# Runs Kaldi's own egs/an4/s5/run.sh, from monophones to SAT, with all the audio in a wav.ark, and prints its
# word errors. With options, such as --type=mfcc, steps/make_feats.sh takes the place of make_mfcc.sh. Without
# any, the recipe keeps Kaldi's features. It chooses its weights on the test set, as that recipe does.
# Kaldi's programs come from PATH, and its scripts from KALDI_ROOT, which need not be built.
set -euo pipefail
ours=$(cd "$(dirname "$0")/../.." && pwd)
swap=("${@:3}")
set -- "${@:1:2}"
# shellcheck source=utils/options.sh
. "$ours/utils/options.sh"
expect_arguments $# 2 2
[[ -d ${KALDI_ROOT:-}/egs/an4/s5 ]] || die "KALDI_ROOT must name a checkout of kaldi-asr/kaldi"
command -v wav-copy >/dev/null || die "Kaldi's programs must be on PATH: conda-forge's kaldi package has them"
[[ ! -e $2 ]] || die "$2: exists: name a new directory"
corpus=$(cd "$1" && pwd) recipe=$(cd "$KALDI_ROOT/egs/an4/s5" && pwd)
mkdir -p "$2/corpus/an4/etc"
cd "$2"

# Copies of AN4 differ in the names of these two files.
touch corpus/an4/README
ln -s "$corpus"/etc/* corpus/an4/etc
[[ -e corpus/an4/etc/an4.ug.lm ]] || ln -s an4.lm corpus/an4/etc/an4.ug.lm
ln -s "$corpus/wav" corpus/an4
ln -s "$recipe"/{conf,local,steps,utils} .
echo 'export train_cmd=run.pl decode_cmd=run.pl' >cmd.sh
# shellcheck disable=SC2016 # for that file's shell
echo 'export PATH=$PWD/utils:$PATH LC_ALL=C OPENBLAS_NUM_THREADS=1' >path.sh

# The recipe lists "<id> sph2pipe ... <file>.sph |". Some copies of AN4 have WAV files instead.
pack() {
  awk '{ print $1, $(NF - 1) }' "$1/wav.scp" | while read -r id sph; do
    if [[ -f $sph ]]; then echo "$id sox $sph -t wav - |"; else echo "$id ${sph%.sph}.wav"; fi
  done >"$1/files.scp"
  wav-copy "scp:$1/files.scp" "ark,scp:$1/wav.ark,$1/wav.scp"
}
export -f pack
features=steps/make_mfcc.sh
if ((${#swap[@]})); then
  { echo '#!/usr/bin/env bash' && printf '%q ' exec "$ours/steps/make_feats.sh" "${swap[@]}" && echo '"$@"'; } >swap.sh
  chmod +x swap.sh
  features=./swap.sh
fi
sed -e 's/^stage=0/stage=1/' -e 's/^data=.*/data=corpus/' \
  -e "s|steps/make_mfcc.sh|pack data/\$x; $features|" "$recipe/run.sh" >run.sh
grep -q 'pack data' run.sh || die "$recipe/run.sh: does not call steps/make_mfcc.sh"

bash run.sh >run.log 2>&1 || die "the recipe failed: see $PWD/run.log"
head -n 1 data/test/{wav,feats}.scp
cat exp/{mono,tri1,tri2,tri3}/decode/scoring_kaldi/best_wer
