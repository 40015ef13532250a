# shellcheck shell=bash
# Sourced after a script has set its defaults. Reads "--some-name VALUE" or "--some-name=VALUE"
# into $some_name, for the names in $options, and leaves the other arguments in "$@".
# It lists those names in $given. A name in $flags takes no value, and is set to true.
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

operands=() given=''
while (($#)); do
  case $1 in
    -h | --help) usage && exit 0 ;;
    --*=*) set -- "${1%%=*}" "${1#*=}" "${@:2}" ;;
    --*)
      option=${1#--}
      if [[ $option =~ ^[a-z0-9_-]+$ && " ${flags:-} " == *" ${option//-/_} "* ]]; then
        printf -v "${option//-/_}" true
        shift && continue
      fi
      [[ $option =~ ^[a-z0-9_-]+$ && " ${options:-} " == *" ${option//-/_} "* ]] || die "there is no option $1: see --help"
      (($# > 1)) || die "$1 needs a value: see --help"
      printf -v "${option//-/_}" %s "$2"
      given+=" ${option//-/_}"
      shift 2
      ;;
    *) operands+=("$1") && shift ;;
  esac
done
set -- ${operands[@]+"${operands[@]}"}

# --force names the run, so that each result is made again just once: see linwave/jobs/force.py.
[[ ${force:-} != true ]] || export LINWAVE_FORCE=${LINWAVE_FORCE:-$(date +%s)-$$}
[[ ${allow_commands:-} != true ]] || export LINWAVE_ALLOW_COMMANDS=1
