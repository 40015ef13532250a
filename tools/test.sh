#!/usr/bin/env bash
# Usage: tools/test.sh [pytest arguments]
# Sets up .venv, then runs ruff, mypy, shellcheck and the tests. With arguments, it runs only pytest.
# LINWAVE_TEST_DATA names the folder of outside data. Tests that need it, or sclite, sox, Slurm,
# Chromium or Kaldi's programs, skip when they are absent, and say so. If KALDI_ROOT names a checkout
# of Kaldi, the tests of its own scripts run too.
set -euo pipefail
[[ -z ${LINWAVE_TEST_DATA:-} ]] || LINWAVE_TEST_DATA=$(cd "$LINWAVE_TEST_DATA" && pwd)
[[ -z ${KALDI_ROOT:-} ]] || KALDI_ROOT=$(cd "$KALDI_ROOT" && pwd)
cd "$(dirname "$0")/.."
tools/setup.sh test,lint
export PATH=$PWD/.venv/bin:$PATH
unset PYTHONDONTWRITEBYTECODE # or each of the many commands under test would compile its imports

if (($# == 0)); then
  ruff check .
  ruff format --check .
  mypy
  find egs steps utils tools tests -name work -prune -o -type f -name '*.sh' -print0 | xargs -0 shellcheck -x .ci/run
  set -- --numprocesses auto --maxprocesses 4
fi
pytest "$@"
