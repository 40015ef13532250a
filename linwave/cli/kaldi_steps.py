"""The steps that leave data directories for Kaldi. The scripts in steps/ are the interface."""

from pathlib import Path
from typing import Annotated

from typer import Option

from linwave.cli.options import is_true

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
