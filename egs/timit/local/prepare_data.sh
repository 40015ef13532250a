#!/usr/bin/env bash
# Usage: local/prepare_data.sh <corpus> <data-dir> [<phones: 48|39> [<test set: core|complete> [<partial: true|false>]]]
set -euo pipefail
[[ -n $1 ]] || { echo "run.sh: give --corpus DIR: the TIMIT disc (LDC93S1), or its sample" >&2 && exit 2; }
[[ ${3:-48} =~ ^(48|39)$ ]] || { echo "run.sh: --phones is 48 or 39, not \"$3\"" >&2 && exit 2; }
arguments=("timit$([[ ${3:-48} == 48 ]] || echo 39)" "$1" "$2")
[[ ${4:-core} == core ]] || arguments+=(--test-set "$4")
[[ ${5:-false} == false ]] || arguments+=(--partial)
linwave step prepare-data "${arguments[@]}"
