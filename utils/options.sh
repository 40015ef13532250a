# shellcheck shell=bash
# Sourced after a script has set its defaults. Reads "--some-name VALUE" or "--some-name=VALUE"
# into $some_name, for the names in $options, and leaves the other arguments in "$@".
# It lists those names in $given. A name in $flags takes no value, and is set to true.
# The values of a name in $repeatable are joined by semicolons.
# The comment at the top of the script is its usage.

die() {
  echo "$(basename "$0"): $*" >&2
  exit 2
}

# The comment is followed by $more_usage: the options that this script shares with others.
usage() {
  sed -n '2,/^[^#]/s/^# \{0,1\}//p' "$0" | grep -v '^shellcheck '
  [[ -z ${more_usage:-} ]] || echo "$more_usage"
}

# expect_arguments COUNT MIN [MAX]
expect_arguments() {
  if (($1 < $2 || $1 > ${3:-$1})); then
    usage >&2
    exit 2
  fi
}

# quoted WORD...: print the words as a shell would need them typed.
quoted() {
  local word line='' quote="'" escaped="'\\''"
  for word; do
    [[ $word =~ ^[[:alnum:]_./:=,+@%-]+$ ]] || word=$quote${word//$quote/$escaped}$quote
    line+=" $word"
  done
  printf %s "${line# }"
}

# The command that the user typed, for the report: see linwave/experiment/commands.py.
export LINWAVE_COMMAND=${LINWAVE_COMMAND:-$(quoted "$0" "$@")}

operands=() given=''
while (($#)); do
  case $1 in
    -h | --help) usage && exit 0 ;;
    --*=*) set -- "${1%%=*}" "${1#*=}" "${@:2}" ;;
    --*)
      option=${1#--}
      if [[ $option =~ ^[a-z0-9_-]+$ && " ${flags:-} " == *" ${option//-/_} "* ]]; then
        printf -v "${option//-/_}" true
        given+=" ${option//-/_}"
        shift && continue
      fi
      [[ $option =~ ^[a-z0-9_-]+$ && " ${options:-} " == *" ${option//-/_} "* ]] || die "there is no option $1: see --help"
      (($# > 1)) || die "$1 needs a value: see --help"
      option=${option//-/_} earlier=''
      [[ " ${repeatable:-} " != *" $option "* || "$given " != *" $option "* ]] || earlier="${!option};"
      printf -v "$option" %s "$earlier$2"
      given+=" $option"
      shift 2
      ;;
    *) operands+=("$1") && shift ;;
  esac
done
set -- ${operands[@]+"${operands[@]}"}

# --force names the run, so that each result is made again just once: see linwave/jobs/force.py.
[[ ${force:-} != true ]] || export LINWAVE_FORCE=${LINWAVE_FORCE:-$(date +%s)-$$}
[[ ${allow_commands:-} != true ]] || export LINWAVE_ALLOW_COMMANDS=1
