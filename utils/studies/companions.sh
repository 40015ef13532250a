#!/usr/bin/env bash
# Usage: egs/{timit,an4}/companions.sh [options]
# The studies of the papers on warped cepstra, TRAPs and MCE hierarchies. It takes run.sh's options, shares
# run.sh's work directory, and leaves the figures and STUDIES.md in <work>/companions. It needs the extra nnet.
#
#   --studies a,b       of warping, traps, sizes and hierarchies, which are the default; and genders, bases and rates
#   --phones 48|39      on TIMIT; 39 is the TRAP paper's set, and wants a work directory of its own
set -euo pipefail
: "${here:?run this as egs/<recipe>/${0##*/}}"
corpus='' noises_only=true systems=lcrc snrs=quiet,12,0 studies=warping,traps,sizes,hierarchies phones=''
options="studies phones"
# shellcheck source=egs/timit/path.sh
. "$here/path.sh"
# shellcheck source=utils/recipe.sh
. "$root/utils/recipe.sh"
[[ $studies, =~ ^((warping|genders|traps|bases|rates|sizes|hierarchies),)+$ ]] || die "there is no study among \"$studies\": see --help"
out=$work/companions run_options=(${phones:+--phones "$phones"})
# shellcheck source=utils/studies/common.sh
. "$root/utils/studies/common.sh"

# The paper normalises no feature, so each is measured both ways.
warping() {
  for name in mfcc pmvdr wdftc; do
    for saw in 1.0 0.5; do
      for cmvn in none sentence; do
        system "$name-$saw-$cmvn" "$name" "options = { saw = $saw }" "cmvn = \"$cmvn\""
        point "warping-$cmvn" "Warped cepstra; CMVN: $cmvn" SNR "$name$([[ $saw == 1.0 ]] || echo ' with SAW')" - "$name-$saw-$cmvn"
      done
    done
  done
  measure "$(systems_of warping)" "$snrs"
}

# Each gender is trained, tuned and tested on its own speakers. One more model is trained on all.
genders() {
  for gender in women:f men:m; do
    local who=${gender%:*}
    for set in train dev test; do linwave step subset --gender "${gender#*:}" "$data/$set" "$data/${set}_$who" 100; done
    for name in mfcc pmvdr wdftc wdftc-saw; do
      system "$name-$who" "$name" 'cmvn = "none"'
      point "genders-$who" "Models for $who" SNR "$name" - "$name-$who"
    done
    measure "$(systems_of "genders-$who")" "$snrs" "$data/train_$who" "_$who"
    system "mfcc-all-$who" mfcc 'cmvn = "none"'
    point "genders-$who" "Models for $who" SNR "mfcc, trained on all" - "mfcc-all-$who"
    measure "mfcc-all-$who" "$snrs" "$data/train" "_$who"
  done
}

# As in the paper, the penalty balances insertions and deletions, unless a curve says otherwise.
traps() {
  for states in 1 3; do
    for name in trap trap-3band trap-simple lcrc; do
      for grammar in loop given; do
        system "$name-$states-$grammar" "$name" - 'tuning = "balance"' "grammar = \"$grammar\"" "[change.network]" "states = $states"
        point "traps-$grammar" "TRAPs; grammar: $grammar" "States of a phone" "$name" "$states" "$name-$states-$grammar"
      done
    done
    system "lcrc-$states-errors" lcrc "[change.network]" "states = $states"
    point traps-given "TRAPs; grammar: given" "States of a phone" "lcrc, tuned on errors" "$states" "lcrc-$states-errors"
  done
  measure "$(systems_of traps)" quiet
}

bases() {
  for basis in dct pca; do
    for count in 5 10 15; do
      system "trap-$basis-$count" trap-simple "[change.network]" "basis = \"$basis\"" "coefficients = $count"
      point bases "The simplified system: the DCT against PCA" "Coefficients of a band" "$basis" "$count" "trap-$basis-$count"
    done
  done
  measure "$(systems_of bases)" quiet
}

rates() {
  for khz in 8 16; do
    local suffix=_${khz}khz name=trap-simple-${khz}khz
    for set in train dev test; do linwave step resample ${nj:+--nj "$nj"} "$data/$set" "$data/$set$suffix" "${khz}000"; done
    system "$name" trap-simple "[change.network]"
    point rates "The sampling rate" "Sampling rate (kHz)" trap-simple "$khz" "$name"
    measure "$name" quiet "$data/train$suffix" "$suffix"
  done
}

sizes() {
  for quarters in 1 2 3 4; do
    local part=$data/train_$((25 * quarters)) name=trap-simple-$((25 * quarters))
    linwave step subset "$data/train" "$part" "$((25 * quarters))"
    system "$name" trap-simple "[change.network]"
    point sizes "The amount of training speech" "Training speakers (%)" trap-simple "$((25 * quarters))" "$name"
    measure "$name" quiet "$part"
  done
}

hierarchies() {
  for groups in broad voicing; do
    cp "$here/conf/$groups.groups" "$out/conf"
    for frontend in mfcc plp jrasta; do
      for mce in false true; do
        local name=hierarchy-$groups-$frontend-$mce
        system "$name" hierarchy "frontend = \"$frontend\"" "[change.network]" "groups = \"$groups.groups\"" "mce = $mce"
        point "hierarchy-$groups" "Hierarchies; groups: $groups" SNR "$frontend$(! $mce || echo ' with MCE')" - "$name"
      done
    done
  done
  measure "$(systems_of hierarchy)" "$snrs"
}

[[ ,$studies, == *,warping,* ]] && stage 6 "Warped cepstra" && warping
[[ ,$studies, == *,genders,* ]] && stage 6 "Models for women and for men" && genders
[[ ,$studies, == *,traps,* ]] && stage 6 "TRAPs" && traps
[[ ,$studies, == *,bases,* ]] && stage 6 "The DCT against PCA" && bases
[[ ,$studies, == *,rates,* ]] && stage 6 "8 against 16 kHz" && rates
[[ ,$studies, == *,sizes,* ]] && stage 6 "The amount of training speech" && sizes
[[ ,$studies, == *,hierarchies,* ]] && stage 6 "Hierarchies" && hierarchies
stage 7 "The figures" && linwave step study "$out/figures.tsv" "$out/exp" "$out" --train "$data/train" --test "$data/test"
exit 0
