"""Ways to damage a file of settings, arrays or text. LINWAVE_FUZZ_CASES says how many a test tries."""

import copy
import io
import json
import os
import random
import warnings
from functools import partial

import numpy as np

CASES = int(os.environ.get("LINWAVE_FUZZ_CASES", "150"))
VALUES = [
    *(None, True, False, "", "x", "\ud800", [], [None], ["x"], {}, {"x": 1}),
    *(-1, 0, 1, 2, 1000, 10**9, 10**30, 0.5, -1e300, 1e-300, float("nan"), float("inf")),
]
DELETED = object()


def _with_item(array, place, value):
    array = array.copy()
    array.flat[int(place * (array.size - 1))] = np.array(value).astype(array.dtype)
    return array


ARRAY_CHANGES = {
    "shorter": lambda a: np.atleast_1d(a)[:-1],
    "narrower": lambda a: np.atleast_1d(a)[..., :-1],
    "longer": lambda a: np.concatenate([np.atleast_1d(a)] * 2),
    "empty": lambda a: np.atleast_1d(a)[:0],
    "reversed": np.flip,
    "transposed": np.transpose,
    "nested": lambda a: a[None],
    "scalar": lambda a: a.flat[0] if a.size else 0,
    "zeros": np.zeros_like,
    "big-endian": lambda a: a.astype(a.dtype.newbyteorder(">")),
    **{
        dtype: partial(np.ndarray.astype, dtype=dtype)
        for dtype in ("bool", "uint8", "int32", "int64", "float16", "float32", "float64", "complex64", "U3")
    },
    **{
        f"{value} at {place}": partial(_with_item, place=place, value=value)
        for value in (np.nan, np.inf, -5, -1, 0, 1, 1e-30, 30_000, 2**31 - 1, 1e11, 1e30)
        for place in (0, 0.3, 1)
    },
}
LINE_CHANGES = {
    "dropped": lambda line: "",
    "doubled": lambda line: line * 2,
    "cut": lambda line: line.split(" ")[0] + "\n",
    "longer": lambda line: line.rstrip("\n") + " x\n",
    "renamed": lambda line: "nan" + line,
    "huge": lambda line: line.replace("=", "=99999999999").replace("-", "-9e99"),
}


def some(cases, count=CASES):
    """Return a seeded sample."""
    cases = list(cases)
    return random.Random(0).sample(cases, min(count, len(cases)))


def changed_tables(content, keys=()):
    """Yield a label, and a function that returns `content` with one value changed or deleted."""
    inner = content
    for key in keys:
        inner = inner[key]
    if keys:
        for value in (DELETED, *VALUES):
            yield (
                f"{keys} = {'deleted' if value is DELETED else ascii(value)}",
                partial(_set, content, keys, value),
            )
    if isinstance(inner, dict | list):
        for key in inner if isinstance(inner, dict) else range(len(inner))[:2]:
            yield from changed_tables(content, (*keys, key))


def _set(content, keys, value):
    content = inner = copy.deepcopy(content)
    for key in keys[:-1]:
        inner = inner[key]
    if value is DELETED:
        del inner[keys[-1]]
    else:
        inner[keys[-1]] = value
    return content


def changed_files(path):
    """Yield a label, and a function that returns the file's new bytes."""
    if path.suffix == ".json":
        for label, changed in changed_tables(json.loads(path.read_text())):
            yield label, lambda changed=changed: json.dumps(changed()).encode()
    elif path.suffix == ".npz":
        arrays = dict(np.load(path))
        for name in arrays:
            for label, change in {"deleted": None, **ARRAY_CHANGES}.items():
                yield f"{name} {label}", partial(_changed_archive, arrays, name, change)
    else:
        lines = path.read_text().splitlines(keepends=True)
        for number in range(0, len(lines), len(lines) // 12 + 1):
            for label, change in LINE_CHANGES.items():
                text = "".join([*lines[:number], change(lines[number]), *lines[number + 1 :]])
                yield f"line {number + 1} {label}", text.encode


def _changed_archive(arrays, name, change):
    arrays = dict(arrays)
    array = arrays.pop(name)
    with warnings.catch_warnings(action="ignore"):  # of casts
        np.savez(file := io.BytesIO(), **arrays, **({name: change(array)} if change else {}))
    return file.getvalue()
