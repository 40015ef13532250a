#!/usr/bin/env bash
# Usage: tools/test_first_run.sh
# Runs the first example of docs/english.md as on a new machine: a clean copy of the source, a new environment with the
# newest dependencies, and empty caches. It checks the words' times against ARCTIC's labels, and prints the cost.
# PYTHON names the interpreter, and LINWAVE_TEST_DATA the folder of outside data.
set -euo pipefail
(($# == 0)) || { sed -n 's/^# //p' "$0" >&2 && exit 1; }
arctic=$(cd "${LINWAVE_TEST_DATA:?must name the folder of outside data}/arctic_slt" && pwd)
id=arctic_a0003
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
"${PYTHON:-python3}" -m venv "$work/venv"
mkdir "$work/source"
cd "$(dirname "$0")/.."
tar --create --exclude=__pycache__ --exclude='egs/*/work' linwave egs steps utils \
  pyproject.toml setup.py MANIFEST.in README.md LICENSE docs/english.md | tar --extract --directory "$work/source"
cd "$work/source"
unset PYTHONPATH NUMBA_CACHE_DIR
export PATH=$work/venv/bin:$PATH

example=$(awk '/^```bash/ { inside = 1; next } inside && /^```/ { exit } inside' docs/english.md)
PIP_QUIET=1 PIP_DISABLE_PIP_VERSION_CHECK=1 bash -ec "$(head -n 1 <<<"$example")"

sed -n "s/^$id //p" "$arctic/prompts.txt" >talk.txt
python - "$arctic/flac/$id.flac" <<'END'
import sys
import av

with av.open(sys.argv[1]) as source, av.open("talk.m4a", "w") as target:
    stream = target.add_stream("aac", rate=44100, layout="stereo")
    for frame in [*source.decode(audio=0), None]:
        target.mux(stream.encode(frame))
END

TIMEFORMAT="The first run on $(python --version) took %U CPU seconds, and %S in the system"
time XDG_CACHE_HOME=$work/cache bash -ec "$(tail -n +2 <<<"$example")"

python - "$arctic/lab/$id.lab" <<'END'
import re
import sys
from pathlib import Path

words = [line.split() for line in Path("times/words.ctm").read_text().splitlines()]
said = re.findall(r"\w+", Path("talk.txt").read_text().lower())
assert [word[4].lower() for word in words] == said, words

labels = [line.split() for line in Path(sys.argv[1]).read_text().splitlines() if not line.endswith("pau")]
start, end = float(words[0][2]), float(words[-1][2]) + float(words[-1][3])
assert abs(start - int(labels[0][0]) / 1e7) < 0.1 and abs(end - int(labels[-1][1]) / 1e7) < 0.1, words
END
