#!/usr/bin/env bash
# Usage: kaldi_recipe.sh prepare <lexicon> <rate> [<arpa>] | train <data-dir> | graph | decode <data-dir>
#        kaldi_recipe.sh words <set> <lm-weight> <word-penalty>
# The steps of Kaldi's usual GMM recipe, up to speaker-adapted triphones. With no ARPA file, the grammar is
# a uniform word loop. kaldi_driver.py runs them, and explains the variables.
set -euo pipefail
jobs=2
: "${system:=tri3}" "${features:=}" "${label:=}" "${leaves:=1800}" "${gaussians:=9000}" "${beam:=}" "${lattice_beam:=}"
first_utterances=1000 # the monophones start on the shortest
small_utterances=256  # for the system mono, which stops there
ours=$(cd "$(dirname "$0")/../../steps" && pwd)
export LC_ALL=C OPENBLAS_NUM_THREADS=1
PATH=$PWD/utils:$PWD/utils/parallel:$PATH

# make_features DATA_DIR [UTTERANCES]: leave a copy, or a subset, with features in data/$set.
make_features() {
  set=$(basename "$1")${label:+_$label}
  mkdir -p "data/$set"
  cp "$1"/{wav.scp,text,utt2spk,spk2utt} "data/$set"
  if (($# > 1)); then
    utils/subset_data_dir.sh "data/$set" "$2" "data/${set}_$2"
    set+=_$2
  fi
  if [[ -n $features ]]; then
    mapfile -t options <<<"$features"
    "$ours/make_feats.sh" "${options[@]}" --nj $jobs --cmd run.pl "data/$set"
  else
    steps/make_mfcc.sh --nj $jobs "data/$set"
  fi
  steps/compute_cmvn_stats.sh "data/$set"
}

case $1 in
  prepare)
    ln -sf "${KALDI_ROOT:?}"/egs/wsj/s5/{steps,utils} .
    mkdir -p conf dict
    : >path.sh
    printf '%s\n' --use-energy=false "--sample-frequency=$3" >conf/mfcc.conf
    unknown=SIL
    [[ -z ${4:-} ]] || unknown=SPN
    echo SIL >dict/optional_silence.txt
    printf '%s\n' SIL $unknown | uniq >dict/silence_phones.txt
    gzip -dcf "$2" | cut -d ' ' -f 2- | tr ' ' '\n' | sort -u >dict/nonsilence_phones.txt
    { echo "<unk> $unknown" && gzip -dcf "$2"; } >dict/lexicon.txt
    utils/prepare_lang.sh dict '<unk>' lang_work lang
    if [[ -n ${4:-} ]]; then
      gzip -dcf "$4" | arpa2fst --disambig-symbol='#0' --read-symbol-table=lang/words.txt - lang/G.fst
      exit
    fi
    cut -d ' ' -f 1 "$2" | sort -u |
      awk '{ words[NR] = $1 } END { for (n in words) print 0, 0, words[n], words[n], log(NR); print 0 }' |
      fstcompile --isymbols=lang/words.txt --osymbols=lang/words.txt | fstarcsort >lang/G.fst
    ;;
  train)
    if [[ $system == mapped ]]; then
      linwave train-pdfs --num-pdfs "$(am-info exp/tri1/final.mdl | awk '/pdfs/ { print $NF }')" "$2" \
        "ark:gunzip -c exp/tri1/ali.*.gz | ali-to-pdf exp/tri1/final.mdl ark:- ark:- |" exp/mapped/model
      exit
    fi
    if [[ $system == mono ]]; then
      make_features "$2" $small_utterances
      steps/train_mono.sh --nj 1 --totgauss 600 --num-iters 20 --max-iter-inc 15 "data/$set" lang exp/mono
      exit
    fi
    make_features "$2"
    first=data/$set
    if (($(wc -l <"$first/text") > first_utterances)); then
      first+=_short
      utils/subset_data_dir.sh --shortest "data/$set" $first_utterances "$first"
    fi
    steps/train_mono.sh --nj $jobs "$first" lang exp/first
    steps/align_si.sh --nj $jobs "data/$set" lang exp/first exp/first_ali
    steps/train_deltas.sh "$leaves" "$gaussians" "data/$set" lang exp/first_ali exp/tri1
    [[ $system != tri1 ]] || exit 0
    steps/align_si.sh --nj $jobs "data/$set" lang exp/tri1 exp/tri1_ali
    steps/train_lda_mllt.sh "$leaves" "$gaussians" "data/$set" lang exp/tri1_ali exp/tri2
    steps/align_si.sh --nj $jobs "data/$set" lang exp/tri2 exp/tri2_ali
    steps/train_sat.sh "$leaves" "$gaussians" "data/$set" lang exp/tri2_ali exp/tri3
    ;;
  graph) utils/mkgraph.sh lang "exp/${system/mapped/tri1}" "exp/$system/graph" ;;
  decode)
    out=exp/$system/decode_$(basename "$2")${label:+_$label}${beam:+_beam$beam}
    if [[ $system == mapped ]]; then
      mkdir -p "$out"
      linwave compute-loglikes exp/mapped/model "$2" ark:- |
        latgen-faster-mapped --beam=13 --lattice-beam=6 --allow-partial=true exp/tri1/final.mdl \
          exp/mapped/graph/HCLG.fst ark:- "ark:| gzip -c >$out/lat.1.gz"
    else
      make_features "$2"
      script=steps/decode$([[ $system != tri3 ]] || echo _fmllr).sh
      "$script" --nj $jobs --skip-scoring true ${beam:+--beam "$beam" --first-beam $((beam - 3))} \
        ${lattice_beam:+--lattice-beam "$lattice_beam"} "exp/$system/graph" "data/$set" "$out"
    fi
    ;;
  words)
    lattice-scale --inv-acoustic-scale="$3" "ark:gunzip -c exp/$system/decode_$2/lat.*.gz |" ark:- |
      lattice-add-penalty --word-ins-penalty="$4" ark:- ark:- | lattice-best-path ark:- ark,t:- |
      utils/int2sym.pl -f 2- lang/words.txt
    ;;
esac
