#!/usr/bin/env bash
# Usage: local/prepare_data.sh <corpus> <data-dir> [<labels: 48|39|words> [<test set: core|complete> [<partial: true|false>]]]
set -euo pipefail
[[ -n $1 ]] || { echo "run.sh: give --corpus DIR: the TIMIT disc (LDC93S1), or its sample" >&2 && exit 2; }
case ${3:-48} in
  48) name=timit ;;
  39) name=timit39 ;;
  words) name=timit_words ;;
  *) echo "run.sh: --phones is 48 or 39, not \"$3\"" >&2 && exit 2 ;;
esac
arguments=("$name" "$1" "$2")
[[ ${4:-core} == core ]] || arguments+=(--test-set "$4")
[[ ${5:-false} == false ]] || arguments+=(--partial)
linwave step prepare-data "${arguments[@]}"
