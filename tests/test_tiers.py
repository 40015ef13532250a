"""A package imports only from its own tier and those above it, with no cycle. See docs/contributing.md."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
TIERS = [
    "util io jobs",
    "augment noise frontends emissions transforms hmm lm lang decoder",
    "data feats systems model",
    "recognition alignment tuning training enhancement interop corpora scoring reports",
    "experiment studies cli",
]
TIER = {package: number for number, tier in enumerate(TIERS) for package in tier.split()}
MAX_FILES = 20


def imports(package):
    """Map each other package that this one imports, also inside a function, to a file that does so."""
    found = {}
    for path in (ROOT / "linwave" / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert not getattr(node, "level", 0), f"{path} has a relative import"
                stem = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                names = [f"{stem}{alias.name}.".split(".") for alias in node.names]
                found |= {name[1]: path for name in names if name[0] == "linwave" and name[1] in TIER}
    found.pop(package, None)
    return found


def test_every_package_has_a_tier():
    assert {path.parent.name for path in ROOT.glob("linwave/*/__init__.py")} == set(TIER)
    assert {path.name for path in ROOT.glob("linwave/*.py")} == {"__init__.py", "__main__.py"}


@pytest.mark.parametrize("package", TIER)
def test_no_import_from_a_lower_tier(package):
    assert {other: path for other, path in imports(package).items() if TIER[other] > TIER[package]} == {}


def test_packages_form_no_cycle():
    assert set(TopologicalSorter({package: imports(package) for package in TIER}).static_order()) == set(TIER)


def test_no_folder_is_crowded():
    folders = {path.parent for path in ROOT.glob("linwave/**/*.py")}
    assert [folder for folder in folders if len(list(folder.glob("[!_]*.py"))) > MAX_FILES] == []


def folders_with(root, pattern):
    return {path.parent.relative_to(root) for path in root.glob(f"*/**/{pattern}")}


def test_every_package_has_a_folder_of_tests():
    assert folders_with(ROOT / "linwave", "[!_]*.py") - folders_with(ROOT / "tests", "test_*.py") == set()


def test_every_folder_of_tests_has_a_package():
    others = {Path(name) for name in ("accuracy", "docs", "plugins", "recipes", "releases")}
    assert folders_with(ROOT / "tests", "test_*.py") - folders_with(ROOT / "linwave", "[!_]*.py") == others
