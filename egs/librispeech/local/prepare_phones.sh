#!/usr/bin/env bash
# Usage: local/prepare_phones.sh <corpus> <data-dir>
set -euo pipefail
[[ -n $1 ]] || { echo "phones.sh: give --corpus DIR: the folder LibriSpeech, from OpenSLR's resource 12" >&2 && exit 2; }
linwave step prepare-data librispeech_phones "$1" "$2"
