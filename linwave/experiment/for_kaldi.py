"""Which of a step's sets and models --store-feats writes for Kaldi."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from linwave.experiment.models import ModelFiles, load_trained
from linwave.experiment.sets import Sets
from linwave.experiment.stages import Experiment
from linwave.frontends.base import FrontEndWithPrior
from linwave.interop.work_export import KaldiExport
from linwave.jobs.threads import default_jobs
from linwave.scoring.decodes import seed_folder


def export_for_kaldi(
    experiment: Experiment, out: Path, train: Path | None, others: Sequence[Path], exp: Path | None
) -> None:
    """Write the features of `train`, of the `others` in each condition, and of the extra tests.

    With the models in `exp`, that is of every front end, and `train` is aligned too. Before there are any,
    it is of the front ends that need no training, at the rate of `train`.
    """
    if experiment.reads_features:  # which are the user's own, and in Kaldi's form already
        return
    threads = min(experiment.store.jobs, default_jobs())  # with --cmd, --nj counts jobs on other machines
    export = KaldiExport(seed_folder(out, experiment.seed), replace(experiment.store, jobs=threads))
    read = Sets(threads)
    sets = [read(path, condition) for path in others for condition in experiment.conditions]
    sets += experiment.extra_tests
    if train:
        sets.insert(0, read(train))
    for system in experiment.systems:
        if exp:
            model = load_trained(ModelFiles(seed_folder(exp, experiment.seed), system.name, "model"))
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
