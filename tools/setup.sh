#!/usr/bin/env bash
# Usage: tools/setup.sh [extras]
# Makes the checkout's virtual environment, .venv, with extras such as test,lint. It does nothing
# if that is up to date. PYTHON names the interpreter, which must be 3.11 or later.
# The test extra gets PyTorch's CPU build where tools/cpu_torch.sh finds one.
set -euo pipefail
cd "$(dirname "$0")/.."
extras=${1:-}
stamp=.venv/installed${extras:+-$extras}
wanted="$PWD $(cksum <pyproject.toml)"
[[ ! -f $stamp || $(<"$stamp") != "$wanted" ]] || exit 0

python=''
for candidate in ${PYTHON:+"$PYTHON"} python3 python3.{15..11}; do
  if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
    python=$candidate
    break
  fi
done
[[ -n $python ]] || { echo "setup.sh: linwave needs Python 3.11 or later: name it in PYTHON" >&2 && exit 1; }

echo "Setting up $PWD/.venv, which takes about a minute" >&2
.venv/bin/python -m pip --version >/dev/null 2>&1 || "$python" -m venv --clear .venv >&2
[[ ,$extras, != *,test,* ]] || tools/cpu_torch.sh .venv/bin/python ||
  echo "setup.sh: found no CPU build of PyTorch, so it comes from pip's index, and may be several gigabytes" >&2
.venv/bin/python -m pip install --quiet --no-compile --disable-pip-version-check --editable ".${extras:+[$extras]}" >&2
# Compiling all that pip installs would take as long again, so compile just what a run imports.
env -u PYTHONDONTWRITEBYTECODE .venv/bin/python -c 'import linwave.cli.main, linwave.recognition.transcribe, numba
numba.njit(lambda: 0)(); import linwave.experiment.stages, linwave.reports.report'
echo "$wanted" | tee .venv/installed >"$stamp"
