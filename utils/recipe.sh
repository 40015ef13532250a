# shellcheck shell=bash
# Sourced by a recipe, after it has set $here and its defaults. Reads the command line, and gives it
# $steps, stage(), estimate(), "${common[@]}", the options of each step, and "${reported[@]}", those of the report.
# A second experiment in a recipe's directory sets $variant, and gets that folder of conf/ and of work/.
utils=$(dirname "${BASH_SOURCE[0]}")
# shellcheck disable=SC2034 # for the recipe
steps=$(dirname "$utils")/steps
: "${here:?}" "${systems:?}" "${noises:=pink}" "${snrs:?}"
work=$here/work${variant:+/$variant} stage=0 stop_stage=7 nj='' cmd='' force=false no_disk_check='' allow_commands=false
export LINWAVE_RECIPE=$here # jobs source its path.sh
# shellcheck source=/dev/null
. "$here/cmd.sh"
options="corpus work systems noises snrs stage stop_stage nj cmd ${options:-}"
flags="force no_disk_check allow_commands ${flags:-}"
more_usage="  --force                  redo the chosen stages, though nothing that they depend on has changed
  --no-disk-check          start although the disk seems too small
  --allow-commands         run any command in a wav.scp, and not only known converters of audio"
only='' embed_audio='' store_feats=''
# shellcheck source=utils/choices.sh
. "$utils/choices.sh"
if [[ -z ${noises_only:-} ]]; then
  options+=" ${of_conditions[*]} ${of_systems[*]}" flags+=" only embed_audio store_feats"
  more_usage="$choices_usage
  --only                   leave the systems of earlier runs out of the tables and the report
  --embed-audio            put the audio into report.html itself, so that sharing the page shares the audio
  --store-feats            also leave each set's features and each system's alignments for Kaldi, in <work>/kaldi
$more_usage"
fi
# shellcheck source=utils/options.sh
. "$utils/options.sh"
(($# == 0)) || die "\"$1\" is not an option: see --help"
[[ $stage =~ ^[0-7]$ && $stop_stage =~ ^[0-9]{1,3}$ ]] || die "--stage and --stop-stage take a number from 0 to 7"
((10#$stop_stage >= stage)) || die "--stop-stage $stop_stage comes before --stage $stage, so there is nothing to run"
((10#$stop_stage <= 7)) || echo "warning: there is no stage $stop_stage: the last is 7" >&2
[[ $nj =~ ^([1-9][0-9]*)?$ ]] || die "--nj takes a number of jobs, not \"$nj\""
[[ -n $systems$sweep ]] || die "--systems is empty, and there is no --sweep, so there is nothing to run"
[[ -n $work ]] || die "--work needs a directory"
# shellcheck source=utils/find_linwave.sh
. "$utils/find_linwave.sh"

pass_on "${of_conditions[@]}" "${of_systems[@]}"
chosen=(--systems "$systems" --noises "$noises" --snrs "$snrs" --conf "$here/conf${variant:+/$variant}"
  ${passed[@]+"${passed[@]}"})
linwave step --cmd "$cmd" ${step_group:+"$step_group"} check "${chosen[@]}"
# shellcheck disable=SC2034 # for the recipe
common=("${chosen[@]}" ${variant:+--variant "$variant"} --nj "$nj" --cmd "$cmd" ${store_feats:+--store-feats})
# shellcheck disable=SC2034 # for the recipe
reported=(--systems "$systems" --sweep "$sweep" --seeds "$seeds" ${only:+--only} ${embed_audio:+--embed-audio})

# stage NUMBER TITLE: announce the stage, and succeed, if it is among those to run.
stage() {
  (($1 >= stage && $1 <= 10#$stop_stage)) || return 1
  printf '[%d:%02d] Stage %d: %s\n' $((SECONDS / 60)) $((SECONDS % 60)) "$1" "$2" >&2
}

# estimate ARGUMENT...: say what the heavy stages cost, if any is to run, and stop if the disk is too small.
estimate() {
  ((stage <= 6 && 10#$stop_stage >= 3)) || return 0
  linwave step --cmd "$cmd" ${step_group:+"$step_group"} estimate "${chosen[@]}" \
    ${nj:+--nj "$nj"} ${no_disk_check:+--no-disk-check} "$@"
}
