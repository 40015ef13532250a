#!/usr/bin/env bash
# Usage: tools/test_lowest.sh DIR [pytest arguments]
# Makes a virtual environment in DIR with the lowest version that pyproject.toml allows of each dependency,
# those of the extras too, and runs the tests in it. PYTHON must have wheels of them all, as 3.11 does.
# Without a CPU build of that PyTorch, this takes some 6 GB.
set -euo pipefail
rest=("${@:2}")
set -- "${@:1:1}"
# shellcheck source=utils/options.sh
. "$(dirname "$0")/../utils/options.sh"
expect_arguments $# 1 1
"${PYTHON:-python3}" -m venv "$1"
venv=$(cd "$1" && pwd)
[[ -z ${LINWAVE_TEST_DATA:-} ]] || LINWAVE_TEST_DATA=$(cd "$LINWAVE_TEST_DATA" && pwd)
cd "$(dirname "$0")/.."
export PATH=$venv/bin:$PATH

lowest=$venv/lowest.txt
sed -n '/^dependencies/,/^test/p' pyproject.toml | grep -oE '"[[:alnum:]_-]+>=[0-9.]+' | sed 's/"//; s/>=/==/' >"$lowest"
tools/cpu_torch.sh python "$(sed -n 's/^torch==//p' "$lowest")" || true
python -m pip install --quiet --no-compile --requirement "$lowest" --editable '.[test]'
cat "$lowest"
pytest ${rest[@]+"${rest[@]}"}
