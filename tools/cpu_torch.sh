#!/usr/bin/env bash
# Usage: tools/cpu_torch.sh PYTHON [VERSION]
# Installs PyTorch's CPU build, unless PYTHON has PyTorch already, and fails if it finds none. On Linux, PyPI's
# build comes with gigabytes of CUDA, which linwave does not use. It asks pip's own index first, and then
# TORCH_CPU_INDEX. VERSION is by default the newest that pyproject.toml allows.
set -euo pipefail
python=$1
[[ $(uname) == Linux ]] && ! "$python" -m pip show torch >/dev/null 2>&1 || exit 0
torch=torch==${2:-$(sed -n 's/.*"torch>=.*<=\([0-9.]*\)".*/\1/p' "$(dirname "$0")/../pyproject.toml")}+cpu
install() { "$python" -m pip install --quiet --no-compile --no-deps "$@" "$torch" 2>/dev/null; }
install || install --retries 1 --index-url "${TORCH_CPU_INDEX:-https://download.pytorch.org/whl/cpu}"
