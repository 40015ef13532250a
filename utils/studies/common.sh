# shellcheck shell=bash
# Sourced by a script of studies, after utils/recipe.sh and with $out set. Runs the recipe's stages 0 to 2,
# with any $run_options, and gives the script system(), point() and measure().
# shellcheck disable=SC2154 # the script and recipe.sh set the variables
data=$work/data

# system NAME BASE SETTING...: write the file of a system that differs from BASE in these settings.
# They are a stream's, unless the first is a table's header or "-", which stands for the top level.
system() {
  local settings=("${@:3}")
  case $3 in
    -) settings=("${@:4}") ;;
    [!\[]*) settings=("[change]" "${@:3}") ;;
  esac
  printf '%s\n' "extends = \"$2\"" "${settings[@]}" >"$out/conf/$1.toml"
}

# point FIGURE TITLE X-LABEL CURVE X SYSTEM
point() { (IFS=$'\t' && echo "$*") >>"$out/figures.tsv"; }

# systems_of FIGURES: list the systems of the figures that match.
systems_of() { awk -F '\t' -v figures="$1" '$1 ~ figures { print $6 }' "$out/figures.tsv" | paste -sd , -; }

# measure SYSTEMS SNRS [TRAIN-DIR [SUFFIX]]: train, and decode the sets dev and test, with any suffix to their names.
measure() {
  local study=("${common[@]}" --conf "$out/conf:$here/conf" --systems "$1" --snrs "$2" --feats "$work/feats")
  "$steps/train_hmms.sh" "${study[@]}" "${3:-$data/train}" "$work/lang" "$out/exp"
  "$steps/decode.sh" "${study[@]}" "$data/dev${4:-}" "$data/test${4:-}" "$out/exp"
}

((stage > 2)) || "$here/run.sh" --corpus "$corpus" --work "$work" --noises "$noises" --snrs "$snrs" \
  --nj "$nj" --cmd "$cmd" --stage "$stage" --stop-stage 2 ${run_options[@]+"${run_options[@]}"}
# The studies' many systems stay out of the recipe's table, but share its trained streams.
mkdir -p "$out/conf" "$out/exp" "$work/exp/shared"
[[ -e $out/exp/shared ]] || ln -s ../../exp/shared "$out/exp/shared"
printf 'figure\ttitle\tx_label\tcurve\tx\tsystem\n' >"$out/figures.tsv"
