"""The steps that leave data directories for Kaldi. The scripts in steps/ are the interface."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from linwave.cli.options import Jobs, is_true

Text = Annotated[str, Option()]
Count = Annotated[int, Option(min=1)]


def feats_part(
    data: Path, draft: Path, part: int, parts: Count, type: Text, config: Text, compress: Text,
    model: Text = "", denoise: Text = "", attenuation: Text = "",
) -> None:  # fmt: skip
    """One job of steps/make_feats.sh."""
    from linwave.interop.kaldi_dirs import write_part

    trained = Path(model) if model else None
    options = {name: value for name, value in (("denoise", denoise), ("attenuation", attenuation)) if value}
    write_part(
        data, draft, part, parts, type, Path(config), trained, is_true("--compress", compress), options
    )


def join_feats(
    data: Path, draft: Path, parts: Count, type: Text, config: Text, utt2num_frames: Text, utt2dur: Text
) -> None:
    """The end of steps/make_feats.sh."""
    from linwave.interop.kaldi_dirs import join_parts

    wanted = {"utt2num_frames": utt2num_frames, "utt2dur": utt2dur}
    join_parts(data, draft, parts, type, Path(config), [k for k, v in wanted.items() if is_true(k, v)])


def store_feats(
    feats: Path, out: Text, systems: Text, noises: Text, snrs: Text, rooms: Text = "", distortions: Text = "",
    train: Text = "", exp: Text = "", sets: Annotated[list[Path] | None, Argument()] = None,
    conf: Annotated[list[Path] | None, Option()] = None, jobs: Jobs = None,
) -> None:  # fmt: skip
    """--store-feats, after stage 3, 5 or 6."""
    from linwave.data.conditions import parse_conditions
    from linwave.experiment.for_kaldi import export_for_kaldi
    from linwave.feats.store import FeatureStore
    from linwave.interop.work_export import KaldiExport
    from linwave.jobs.threads import default_jobs
    from linwave.systems.files import load_systems

    threads = min(jobs or default_jobs(), default_jobs())  # with --cmd, --nj counts jobs on other machines
    export = KaldiExport(Path(out), FeatureStore(feats, threads))
    chosen = load_systems(systems, conf or ()), parse_conditions(noises, snrs, rooms, distortions)
    export_for_kaldi(export, *chosen, Path(train) if train else None, sets or [], Path(exp) if exp else None)


COMMANDS = feats_part, join_feats, store_feats
