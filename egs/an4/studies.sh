#!/usr/bin/env bash
# The recipes share this script's body, which has the usage: see --help.
here=$(cd "$(dirname "$0")" && pwd)
# shellcheck source=egs/an4/path.sh
. "$here/path.sh"
here=$here exec "$root/utils/studies/studies.sh" "$@"
