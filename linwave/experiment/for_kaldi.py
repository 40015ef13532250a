"""Which of a step's sets and models --store-feats writes for Kaldi."""

from collections.abc import Sequence
from pathlib import Path

from linwave.data.conditions import Condition
from linwave.experiment.models import ModelFiles, load_trained
from linwave.experiment.sets import Sets
from linwave.frontends.base import FrontEndWithPrior
from linwave.interop.work_export import KaldiExport
from linwave.systems.config import System


def export_for_kaldi(
    export: KaldiExport, systems: Sequence[System], conditions: Sequence[Condition],
    train: Path | None, others: Sequence[Path], exp: Path | None,
) -> None:  # fmt: skip
    """Write the features of `train`, and of the `others` in each condition.

    With the models in `exp`, that is of every front end, and `train` is aligned too. Before there are any,
    it is of the front ends that need no training, at the rate of `train`.
    """
    read = Sets(export.store.jobs)
    sets = [read(path, condition) for path in others for condition in conditions]
    if train:
        sets.insert(0, read(train))
    for system in systems:
        if exp:
            model = load_trained(ModelFiles(exp, system.name, "model"))
            streams, rate = zip(model.acoustic.configs, model.acoustic.frontends, strict=True), model.rate
            frontends = list(streams)
            if train:
                export.write_alignments(model, sets[0])
        else:
            configs, rate = [member.config for member in system.sized(sets[0].seconds).members], sets[0].rate
            frontends = [
                (c, c.front_end()) for c in configs if not isinstance(c.front_end(), FrontEndWithPrior)
            ]
        for config, frontend in frontends:
            for speech in sets:
                export.write_data_dir(config, frontend, rate, speech)
