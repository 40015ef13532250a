"""What the README and the tutorial print, when their commands are pasted into a fresh clone."""

import os
import re
import shutil

from tools.benchmarks.measure import measure, once
from tools.benchmarks.results import ROOT
from tools.benchmarks.workspace import Workspace

PAGES = "README.md", "docs/tutorial.md"
# A block of commands, and the marker for its output if that comes before the next block.
EXAMPLE = re.compile(r"```bash\n(.*?)```(?:(?:(?!```).)*?<!--printed (\S+)-->)?", re.DOTALL)
TABLE = re.compile(r"^\w+ error \(%\).*?(?=\n\n)", re.MULTILINE | re.DOTALL)


def measure_pasted(space: Workspace) -> None:
    """It needs the network, as a new user does."""
    clone, printed = space.ours / "pasted", space.ours / "printed"
    examples = [example for page in PAGES for example in EXAMPLE.findall((ROOT / page).read_text("utf-8"))]
    script = "".join(f'{{\n{commands}}} >"$1/{name or "unshown"}"\n' for commands, name in examples)

    def paste() -> None:
        shutil.rmtree(clone, ignore_errors=True)
        measure("git", "clone", ROOT, clone)
        # A recipe would take any linwave on PATH, and make no environment of its own.
        path = os.pathsep.join(each for each in os.get_exec_path() if not shutil.which("linwave", path=each))
        measure("env", "-u", "PYTHONPATH", f"PATH={path}", "bash", "-ec", script, "bash", printed, cwd=clone)

    once(printed / "done.json", paste, None)
    for name in {name for _, name in examples if name}:
        output = (printed / name).read_text("utf-8")
        table = TABLE.search(output)
        space.write(name, "What an example prints.", {}, printed=table[0] if table else output.rstrip())
