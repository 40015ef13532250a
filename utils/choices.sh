# shellcheck shell=bash disable=SC2034
# Sourced by a recipe and by a step, before options.sh: the options that are empty unless they are given.
rooms='' distortions='' seeds='' sweep='' extra_tests='' beam='' max_active='' weights=''
of_conditions=(rooms distortions seeds) of_systems=(sweep extra_tests beam max_active weights) repeatable=sweep
choices_usage="  --rooms FILE,sim:0.6     every noise and SNR again in these rooms: impulse responses, or simulated RT60s
  --distortions a,b        and again after these: telephone, 8khz, or clip and a gain, as in clip10
  --seeds 1,2,3            train and add noise again for each seed, in exp/seed1 and so on
  --sweep mfcc:components=4,8,16
                           a system for each value of a key, or of options.NAME; it may be given again
  --extra-tests DIR,...    also decode these data directories or folders of recordings, as they are
  --beam X, --max-active N the search's pruning, as in linwave transcribe
  --weights scale=4,penalty=2[,alpha=0.5]
                           decode with these weights, and tune none"

# pass_on NAME...: set "${passed[@]}" to those of these options that have a value.
pass_on() {
  local name
  passed=()
  for name; do [[ -z ${!name} ]] || passed+=("--${name//_/-}" "${!name}"); done
}
