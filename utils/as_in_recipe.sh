# shellcheck shell=bash disable=SC2154
# Sourced by a step, after options.sh, so that by hand it does what its recipe's run.sh does.

# parent_of DIR
parent_of() { if [[ $(basename "$1") =~ ^\.\.?$ ]]; then echo "$1/.."; else dirname "$1"; fi; }

is_recipe() { [[ -f $1/path.sh && -f $1/run.sh ]] && grep -qs '^cmd=' "$1/cmd.sh"; }

# as_in_recipe DIR OPTION...: DIR is in a work directory. Under run.sh, keep these options there. By hand,
# take those that were not given from there. Either way, set $recipe to the recipe's directory, if any.
as_in_recipe() {
  local work kept name taken='' scripts
  work=$(parent_of "$1") scripts=$(dirname "${BASH_SOURCE[0]}")/..
  kept=$work/.run-options/$(basename "$(cd "$(dirname "$0")" && pwd)")
  recipe=${LINWAVE_RECIPE:-}
  if [[ -n $recipe ]]; then
    mkdir -p "$kept" 2>/dev/null && [[ -w $kept ]] || return 0
    for name in recipe "${@:2}"; do printf %s "${!name}" >"$kept/$name"; done
    return
  fi

  for name in "${@:2}"; do
    [[ " $given " != *" $name "* && -f $kept/$name && $(<"$kept/$name") != "${!name}" ]] || continue
    printf -v "$name" %s "$(<"$kept/$name")"
    taken+=" --$name \"${!name}\""
  done
  [[ -z $taken ]] || echo "As in the last run of the recipe:$taken" >&2

  for name in "$scripts" "$work/.." "$(cat "$kept/recipe" 2>/dev/null)" .; do
    [[ -n $name ]] && is_recipe "$name" && recipe=$(cd "$name" && pwd) && break
  done
  # Shell is taken only from a recipe that the user is in or has called, and never from one that data names.
  if [[ -n $recipe && ($recipe -ef $scripts || $recipe -ef .) ]]; then
    local given_cmd=${cmd:-}
    # shellcheck source=/dev/null
    . "$recipe/path.sh" && . "$recipe/cmd.sh"
    [[ " $given " != *" cmd "* ]] || cmd=$given_cmd
    export LINWAVE_RECIPE=$recipe # for its jobs
  fi
}
