# shellcheck shell=bash
# Sourced by the steps that work on several systems in several conditions. They all take these options.
utils=$(dirname "${BASH_SOURCE[0]}")
systems=${default_systems:-mfcc,awfa} noises=pink snrs=${default_snrs-quiet}
conf='' variant='' nj='' cmd='' feats='' force=false allow_commands=false store_feats=false
# shellcheck source=utils/choices.sh
. "$utils/choices.sh"
read -ra choices <<<"systems noises snrs ${of_conditions[*]} ${of_systems[*]} ${options:-}"
options="${choices[*]} conf variant nj cmd feats" flags="force allow_commands store_feats"
more_usage="
  --systems a,b            built-in systems, front ends, .toml files, or names in --conf (default: $systems)
  --noises a,b             pink, white, random, cries, crackles, engine, swells, events, babble, babble:DATA_DIR,
                           audio files, or folders of clips (default: $noises)
  --snrs a,b               quiet, or decibels, as in quiet,12,0${snrs:+ (default: $snrs)}
$choices_usage
  --conf DIR[:DIR]         folders of system files, which come before the recipe's
  --variant NAME           take the recipe's system files from conf/NAME, as librispeech/phones.sh does
  --feats DIR              where training and decoding keep features (default: feats/ beside <exp-dir>)
  --nj N                   threads, or jobs of --cmd (default: the cores, up to 8)
  --cmd CMD                run the work as jobs, through \"slurm OPTIONS\" or a runner such as Kaldi's queue.pl
  --store-feats            also leave features and alignments for Kaldi, in kaldi/ beside the last directory
  --force                  redo the step, though nothing that it depends on has changed
  --allow-commands         run any command in a wav.scp, and not only known converters of audio

In a recipe, the step reads the recipe's conf/, and --systems to --weights default to those of its last run."
# shellcheck source=utils/options.sh
. "$utils/options.sh"
# shellcheck source=utils/as_in_recipe.sh
. "$utils/as_in_recipe.sh"
recipe=''
(($# == 0)) || as_in_recipe "${*: -1}" "${choices[@]}" variant
# shellcheck source=utils/find_linwave.sh
. "$utils/find_linwave.sh"

pass_on "${of_conditions[@]}"
conditions=(--noises "$noises" --snrs "$snrs" ${passed[@]+"${passed[@]}"} ${nj:+--nj "$nj"})
pass_on "${of_systems[@]}"
experiment=(--systems "$systems" "${conditions[@]}" ${passed[@]+"${passed[@]}"})
IFS=: read -ra folders <<<"$conf"
for folder in ${folders[@]+"${folders[@]}"}; do experiment+=(--conf "$folder"); done
recipe_conf=$recipe/conf${variant:+/$variant}
[[ -z $recipe || :$conf: == *":$recipe_conf:"* ]] || experiment+=(--conf "$recipe_conf")

# feats_beside EXP_DIR
feats_beside() { echo "${feats:-$(parent_of "$1")/feats}"; }

# logged LOG COMMAND...: run it here, and add its messages to the log.
logged() {
  mkdir -p "$(dirname "$1")"
  echo "# $(date): ${*:2}" >>"$1"
  # linwave/jobs/progress.py draws its bars on descriptor 4, past the log.
  { LINWAVE_LOG=$1 "${@:2}" 4>&2 2>&1 >&3 | tee -a "$1" >&2; } 3>&1
}

# spread LOG STEP ARGUMENT...: run a `linwave step`, and its tasks as jobs of --cmd.
spread() { logged "$1" linwave step --cmd "$cmd" --logs "${1%.log}" "${@:2}"; }

# for_kaldi DIR ARGUMENT...: with --store-feats, write Kaldi's data directories and alignments beside DIR.
for_kaldi() {
  [[ $store_feats != true ]] ||
    logged "$1/log/store_feats.log" linwave step store-feats "${experiment[@]}" --out "$(parent_of "$1")/kaldi" "${@:2}"
}

# job LOG COMMAND...: run any command, as one job of --cmd.
job() { if [[ -z $cmd ]]; then logged "$@"; else spread "$1" job -- "${@:2}"; fi; }
