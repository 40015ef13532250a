#!/usr/bin/env bash
# Usage: kaldi_recipe.sh mono|tri3 train <data-dir> <leaves> <gaussians> <lexicon> <arpa, or ''>
#        kaldi_recipe.sh mono|tri3 decode <data-dir> <lattice-beam> [<option of make_feats.sh>...]
#        kaldi_recipe.sh mono|tri3 words <data-dir> <lm-weight> <word-penalty>
# The steps of Kaldi's usual GMM recipe, in the current directory. kaldi.py runs them.
set -euo pipefail
system=$1 step=$2 source=$3
shift 3
name=$(basename "$source")
data=data/$name
jobs=2
ours=$(cd "$(dirname "$0")/../../steps" && pwd)
export LC_ALL=C OPENBLAS_NUM_THREADS=1
PATH=$PWD/utils:$PWD/utils/parallel:$PATH

# make_lang LEXICON ARPA: with no ARPA file, the grammar is a uniform word loop.
make_lang() {
  ln -sf "${KALDI_ROOT:?}"/egs/wsj/s5/{steps,utils} .
  rm -rf dict
  mkdir -p conf dict
  : >path.sh
  echo --use-energy=false >conf/mfcc.conf
  local unknown=SIL
  [[ -z $2 ]] || unknown=SPN
  echo SIL >dict/optional_silence.txt
  printf '%s\n' SIL $unknown | uniq >dict/silence_phones.txt
  gzip -dcf "$1" | cut -d ' ' -f 2- | tr ' ' '\n' | sort -u >dict/nonsilence_phones.txt
  { echo "<unk> $unknown" && gzip -dcf "$1"; } >dict/lexicon.txt
  utils/prepare_lang.sh dict '<unk>' lang_work lang
  if [[ -n $2 ]]; then
    gzip -dcf "$2" | arpa2fst --disambig-symbol='#0' --read-symbol-table=lang/words.txt - lang/G.fst
  else
    cut -d ' ' -f 1 "$1" | sort -u |
      awk '{ words[NR] = $1 } END { for (n in words) print 0, 0, words[n], words[n], log(NR); print 0 }' |
      fstcompile --isymbols=lang/words.txt --osymbols=lang/words.txt | fstarcsort >lang/G.fst
  fi
}

# make_features [OPTION...]: with options, our make_feats.sh takes the place of Kaldi's make_mfcc.sh.
make_features() {
  mkdir -p "$data"
  cp "$source"/{wav.scp,text,utt2spk,spk2utt} "$data"
  if (($#)); then
    "$ours/make_feats.sh" "$@" --nj $jobs --cmd run.pl "$data"
  else
    steps/make_mfcc.sh --nj $jobs "$data"
  fi
  steps/compute_cmvn_stats.sh "$data"
}

# make_subset COUNT [OPTION]: leave so many utterances, or all if there are fewer, in $data-subset.
make_subset() {
  local all
  all=$(wc -l <"$data/text")
  utils/subset_data_dir.sh "${@:2}" "$data" $(($1 < all ? $1 : all)) "$data-subset"
}

train_mono() {
  make_subset 256
  steps/train_mono.sh --nj 1 --totgauss 600 --num-iters 20 --max-iter-inc 15 "$data-subset" lang exp/mono
}

# train_tri3 LEAVES GAUSSIANS
train_tri3() {
  make_subset 1000 --shortest
  steps/train_mono.sh --nj $jobs "$data-subset" lang exp/first
  steps/align_si.sh --nj $jobs "$data" lang exp/first exp/first_ali
  steps/train_deltas.sh "$@" "$data" lang exp/first_ali exp/tri1
  steps/align_si.sh --nj $jobs "$data" lang exp/tri1 exp/tri1_ali
  steps/train_lda_mllt.sh "$@" "$data" lang exp/tri1_ali exp/tri2
  steps/align_si.sh --nj $jobs "$data" lang exp/tri2 exp/tri2_ali
  steps/train_sat.sh "$@" "$data" lang exp/tri2_ali exp/tri3
}

case $step in
  train)
    make_lang "$3" "$4"
    make_features
    if [[ $system == mono ]]; then train_mono; else train_tri3 "$1" "$2"; fi
    utils/mkgraph.sh lang "exp/$system" "exp/$system/graph"
    ;;
  decode)
    make_features "${@:2}"
    if [[ $system == mono ]]; then decode=steps/decode.sh; else decode=steps/decode_fmllr.sh; fi
    $decode --nj $jobs --skip-scoring true --lattice-beam "$1" "exp/$system/graph" "$data" "exp/$system/decode_$name"
    ;;
  words)
    lattice-scale --inv-acoustic-scale="$1" "ark:gunzip -c exp/$system/decode_$name/lat.*.gz |" ark:- |
      lattice-add-penalty --word-ins-penalty="$2" ark:- ark:- | lattice-best-path ark:- ark,t:- |
      utils/int2sym.pl -f 2- lang/words.txt
    ;;
esac
