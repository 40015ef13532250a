"""Change one value in a system's file. It must give a system whose front ends run, or name the file."""

import json
import tomllib

import numpy as np
import pytest

from linwave.frontends.base import FrontEndWithPrior
from linwave.studies.classification import config as classification
from linwave.systems import files
from linwave.util.errors import InputError
from tests import damage


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {toml(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml, value)) + "]"
    return repr(value) if isinstance(value, float) else "1979-05-27" if value is None else json.dumps(value)


@pytest.mark.parametrize("module", [files, classification], ids=["recognition", "classification"])
def test_a_changed_system_loads_or_is_named(tmp_path, monkeypatch, module):
    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_OFFLINE", True)  # a changed name is not asked for
    path, tables = tmp_path / "mine.toml", sorted(module.BUILTIN.glob("*.toml"))
    cases = (case for each in tables for case in damage.changed_tables(tomllib.loads(each.read_text())))
    for _, changed in damage.some(cases):
        path.write_text("".join(f"{key} = {toml(value)}\n" for key, value in changed().items()))
        print(path.read_text())
        try:
            system = module.load_system(str(path))
        except InputError as error:
            assert str(error).startswith(f"{path}: ") and "\n" not in str(error)
            continue
        configs = [m.config for m in system.sized(1e6).members] if module is files else [system.settings]
        for frontend in {config.front_end() for config in configs}:
            run = frontend.prior_features if isinstance(frontend, FrontEndWithPrior) else frontend
            assert np.isfinite(run(np.sin(np.arange(800, dtype=np.float32)), 16000)).all()
