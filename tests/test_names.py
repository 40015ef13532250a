"""A class's name stands for one thing in the whole package."""

import ast
from collections import defaultdict
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "linwave"


def test_no_two_classes_have_one_name():
    files = defaultdict(list)
    for path in sorted(PACKAGE.rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ClassDef):
                files[node.name].append(str(path.relative_to(PACKAGE)))
    # PyTorch's users know a front end only as this module.
    allowed = {"FrontEnd": ["frontends/base.py", "interop/torch.py"]}
    assert {name: paths for name, paths in files.items() if len(paths) > 1} == allowed
