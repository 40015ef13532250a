"""A key for the code that makes a result: some functions and classes, and all that they refer to.

It is read from the source, one definition at a time, so an edit elsewhere leaves it as it is. So does an
edit to a comment, a docstring, a message, a local variable's name or the layout.
Installed libraries are not covered.
"""

import ast
import builtins
import hashlib
import re
import site
import sys
import sysconfig
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from importlib.util import find_spec, resolve_name
from pathlib import Path

from linwave.jobs.keys import fingerprint

# These move data about, or their output goes into the keys itself.
_NEUTRAL = (
    *("util", "jobs", "experiment.score_budget"),
    *("io.text", "data.datadir", "data.identity", "frontends.outside"),
)
# It names every front end. A plug-in may call any of them, but linwave's steps say which one they use.
_REGISTRY = "frontends.registry"
_TARGET = re.compile(r"(linwave[\w.]+):(\w+)")
_WHOLE = "*"  # in place of a name: all of a module
_LOADED_NS = time.time_ns()

Name = tuple[str, str]  # a module, and a name in it


def code_key(*roots: object) -> str:
    """Return the key of some functions and classes."""
    return definitions_key(definitions(*roots))


def definitions(*roots: object) -> tuple[str, ...]:
    """Name, as "module:name", the top-level definition that holds each function, and each class's bases."""
    return tuple(sorted({":".join(name) for root in roots for name in _names(root)}))


def definitions_key(names: Iterable[str]) -> str:
    """Return the key of some `definitions`, as their source is now."""
    return _key(frozenset(name.partition(":")[::2] for name in names))


def _names(root: object) -> Iterator[Name]:
    if isinstance(root, partial):
        yield from _names(root.func)
    elif isinstance(root, type):
        yield from ((each.__module__, each.__qualname__.partition(".")[0]) for each in root.__mro__)
    elif (module := getattr(root, "__module__", None) or "").startswith("linwave."):
        yield module, getattr(root, "__qualname__", _WHOLE).partition(".")[0]


@cache
def _key(roots: frozenset[Name]) -> str:
    packages = {"linwave", *(module.partition(".")[0] for module, _ in roots)} - sys.stdlib_module_names
    waiting = [name for name in roots if name[0].partition(".")[0] in packages]
    seen, texts = set(waiting), set()
    neutral = tuple(f"linwave.{name}." for name in [*_NEUTRAL, *[_REGISTRY] * (packages == {"linwave"})])
    while waiting:
        text, references = _definition(*waiting.pop())
        texts.add(text)
        for name in references - seen:
            package = name[0].partition(".")[0]
            if not f"{name[0]}.".startswith(neutral) and (package in packages or _is_local(package)):
                seen.add(name)
                waiting.append(name)
    return fingerprint(sorted(texts))


@cache
def _definition(module: str, name: str) -> tuple[str, frozenset[Name]]:
    """Return a definition's text, and what it refers to. Another package's modules are taken whole."""
    source = _source(module)
    if name != _WHOLE and source.is_package and name not in source.bindings and _path(f"{module}.{name}"):
        return "", frozenset({(f"{module}.{name}", _WHOLE), (module, "")})
    if name == _WHOLE or not module.startswith("linwave."):
        nodes, names = [node for each in source.bindings.values() for node in each], set(source.imports)
    else:
        nodes = source.bindings.get(name, [])
        names = {name, "", *(n.id for node in nodes for n in ast.walk(node) if isinstance(n, ast.Name))}
    imported = {alias: source.imports[alias] for alias in sorted(names & source.imports.keys())}
    outside = [(alias, t) for alias, each in imported.items() for t in sorted(each) if "linwave" not in t[0]]
    text = "\n".join([source.opaque, *map(ast.unparse, nodes), *map(str, outside)]).strip()
    own = {(module, n) for n in names & source.bindings.keys()}
    return text, frozenset(own.union(_TARGET.findall(text), *imported.values()))


@dataclass(frozen=True)
class _Source:
    bindings: dict[str, list[ast.stmt]]  # the statements that may alter anything are under ""
    imports: dict[str, set[Name]]  # those inside functions too
    is_package: bool
    opaque: str  # stands for code that cannot be read


@cache
def _source(module: str) -> _Source:
    path, bindings = _path(module), defaultdict(list)
    content, is_package = path.read_bytes() if path else b"", not path or path.stem == "__init__"
    try:
        tree, opaque = ast.parse(content), ""
    except (SyntaxError, ValueError):  # a compiled module
        tree, opaque = ast.parse(""), hashlib.sha256(content).hexdigest()
    if path and _LOADED_NS < path.stat().st_mtime_ns <= time.time_ns():
        opaque = f"edited since {_LOADED_NS}"  # so what is running may not be what is on disk
    essence = _Essence(module if is_package else module.rpartition(".")[0] or module)
    for statement in essence.visit(tree).body:
        for name in _bound_names(statement):
            bindings[name].append(statement)
    taken = {*bindings, *essence.imports, *vars(builtins)}
    for statement in tree.body:
        for node in statement.body if isinstance(statement, ast.ClassDef) else [statement]:
            if isinstance(node, ast.FunctionDef):
                _number_locals(node, taken)
    return _Source(dict(bindings), dict(essence.imports), is_package, opaque)


def _number_locals(function: ast.FunctionDef, taken: set[str]) -> None:
    """Rename a function's variables by their order. Parameters stay, since callers may name them."""
    nodes = list(ast.walk(function))
    names = [node for node in nodes if isinstance(node, ast.Name)]
    kept = taken.union(node.arg for node in nodes if isinstance(node, ast.arg))
    stored = dict.fromkeys(
        node.id for node in names if isinstance(node.ctx, ast.Store) and node.id not in kept
    )
    numbers = {name: f"<{number}>" for number, name in enumerate(stored)}
    for node in names:
        node.id = numbers.get(node.id, node.id)


def _bound_names(statement: ast.stmt) -> list[str]:
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return [statement.name]
    stored = [node for node in ast.walk(statement) if isinstance(getattr(node, "ctx", None), ast.Store)]
    names = [node.id for node in stored if isinstance(node, ast.Name)]
    alters = any(isinstance(node, ast.Attribute | ast.Subscript) for node in stored)
    return names if isinstance(statement, ast.Assign | ast.AnnAssign) and not alters else [*names, ""]


class _Essence(ast.NodeTransformer):
    """Leaves out what cannot change a result, and notes the imports."""

    def __init__(self, package: str) -> None:
        self.package = package
        self.imports: dict[str, set[Name]] = defaultdict(set)

    def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
        value = node.value
        logs = isinstance(value, ast.Call) and ast.unparse(value.func).startswith(("log.info", "log.warn"))
        return None if logs or isinstance(value, ast.Constant) else node

    def visit_Raise(self, _: ast.Raise) -> ast.Raise:
        return ast.Raise(None, None)

    def visit_Import(self, node: ast.Import) -> None:
        for alias in node.names:
            self.imports[alias.asname or alias.name.partition(".")[0]].add((alias.name, _WHOLE))

    def visit_ImportFrom(self, node: ast.ImportFrom) -> None:
        origin = resolve_name("." * node.level + (node.module or ""), self.package)
        for alias in node.names:
            self.imports[alias.asname or alias.name].add((origin, alias.name))


@cache
def _path(module: str) -> Path | None:
    try:
        spec = find_spec(module)
    except (ImportError, ValueError):
        return None
    return Path(spec.origin) if spec and spec.origin and Path(spec.origin).is_file() else None


@cache
def _is_local(package: str) -> bool:
    """Tell a user's own code from a library, which may be installed anywhere on the path."""
    homes = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    path = None if package in sys.stdlib_module_names else _path(package)
    if path is None or any(map(path.is_relative_to, homes)):
        return False
    root = path.parents[1] if path.stem == "__init__" else path.parent
    records = (record.read_bytes() for record in root.glob("*.dist-info/RECORD"))  # of the files installed
    return not any(b"\n%b," % bytes(path.relative_to(root)) in b"\n" + record for record in records)
