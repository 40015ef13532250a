"""The commands that write features, likelihoods and models for Kaldi or HTK."""

from pathlib import Path
from typing import Annotated

from typer import Argument, BadParameter, Option, echo

import linwave
from linwave.cli.options import Jobs, NoPipes, flag, is_true, option
from linwave.systems import DEFAULT_SYSTEM

Compress = Annotated[str, option("true|false", "Compress, as Kaldi does or as HTK does.")]
Binary = Annotated[str, option("true|false", "How a single matrix is written. For a table, use ark,t:FILE.")]
HtkOut = Annotated[Path | None, option("DIR", "Write DIR/ID.htk, and no table.")]


def compute_feats(
    arguments: Annotated[
        list[str] | None,
        Argument(metavar="SOURCE WSPECIFIER", help="scp:FILE, ark:FILE or a data directory; a table."),
    ] = None,
    frontend: Annotated[str | None, Option("--type", metavar="NAME", help="The front end.")] = None,
    config: Annotated[
        list[Path] | None, option("FILE", "Kaldi's or HCopy's. A later one overrides an earlier.")
    ] = None,
    htk_config: Annotated[
        list[Path] | None, Option("-C", metavar="FILE", help="The same, as in HCopy.")
    ] = None,
    script: Annotated[
        Path | None,
        Option("-S", metavar="FILE", help="A recording and its HTK file on each line, as in HCopy."),
    ] = None,
    model: Annotated[
        Path | None,
        option("PRIOR|DIR|english", "A prior from train-prior, or a model that holds the front end."),
    ] = None,
    stream: Annotated[int | None, option("N", "Write what this stream of the model scores, from 1.")] = None,
    cmvn: Annotated[str, option("true|false", "Normalise each utterance.")] = "false",
    deltas: Annotated[int, option("N", "The order of deltas to append.", min=0)] = 0,
    sample_frequency: Annotated[
        float | None,
        option("HZ", "The audio's rate. With no configuration, others are resampled to it.", min=1),
    ] = None,
    compress: Compress = "false",
    htk_out: HtkOut = None,
    jobs: Jobs = None,
    no_pipes: NoPipes = False,
) -> None:
    """Write the features of any front end.

    Whatever a configuration takes may be given here too, and overrides it. So may any option of the front
    end. Join each to its value with =.

    linwave compute-feats --type mfcc --num-ceps=20 data/test ark:feats.ark
    linwave compute-feats --type fbank --num-mel-bins=80 --denoise=true data/test ark:feats.ark
    linwave compute-feats -C hcopy.conf --NUMCHANS=26 -S codetr.scp
    """
    given = arguments or []
    options = dict(argument[2:].partition("=")[::2] for argument in given if argument.startswith("--"))
    tables = [argument for argument in given if not argument.startswith("--")]
    if len(tables) != (0 if script else 1 if htk_out else 2):
        raise BadParameter(
            "give scp:WAV_SCP and then a table or --htk-out DIR, or else -S SCRIPT, "
            "and join each option to its value with ="
        )
    count = linwave.compute_feats(
        frontend,
        tables[0] if tables else None,
        tables[1] if tables[1:] else None,
        options | ({"sample-frequency": sample_frequency} if sample_frequency else {}),
        config=[*(config or ()), *(htk_config or ())],
        script=script,
        model=model,
        stream=stream,
        cmvn=is_true("--cmvn", cmvn),
        deltas=deltas,
        compress=is_true("--compress", compress),
        htk_out=htk_out,
        jobs=jobs,
    )
    echo(f"Computed the features of {count} recordings", err=True)


def train_prior(
    audio: Annotated[str, Argument(help="Clean speech: a folder, a data directory, a file or scp:FILE.")],
    prior: Annotated[Path, Argument(help="The file to write, for compute-feats --model.")],
    kind: Annotated[
        str,
        Option("--type", metavar="NAME", help="denoise, for that option; or the front end vts or denoised."),
    ] = "denoise",
    sample_frequency: Annotated[
        int | None, option("HZ", "Of the audio that it is for. Default: the first recording's.", min=1)
    ] = None,
    no_pipes: NoPipes = False,
) -> None:
    """Fit a denoiser's prior to clean speech, with no transcripts.

    linwave train-prior data/train prior.npz
    """
    linwave.train_prior(audio, prior, type=kind, sample_frequency=sample_frequency)
    echo(f"The prior is in {prior}", err=True)


def copy_feats(
    rspecifier: Annotated[str, Argument(help='ark:FILE, scp:FILE or "ark:COMMAND |"; - is standard input.')],
    wspecifier: Annotated[
        str | None, Argument(help='ark:FILE, ark,t:FILE, ark,scp:ARK,SCP or "ark:| COMMAND".')
    ] = None,
    binary: Binary = "true",
    compress: Compress = "false",
    compression_method: Annotated[int, option("N", "Kaldi's, from 1 to 7.")] = 1,
    write_num_frames: Annotated[str | None, option("ark,t:FILE", "Also write each matrix's length.")] = None,
    htk_in: Annotated[bool, flag("--htk-in", "Read HTK files: scp:LIST, their directory, or one.")] = False,
    htk_out: HtkOut = None,
    htk_kind: Annotated[
        str | None, option("KIND", "Such as MFCC_0_D_A; _K adds a checksum. Default: the input's, or USER.")
    ] = None,
    htk_little_endian: Annotated[bool, flag("--htk-little-endian", "Write in that byte order.")] = False,
    no_pipes: NoPipes = False,
) -> None:
    """Convert between Kaldi's tables and HTK's files.

    With plain names in place of both tables, it copies a single matrix.

    linwave copy-feats ark:feats.ark ark,t:feats.txt
    linwave copy-feats --binary=false cmvn.mat -
    """
    count = linwave.copy_feats(
        rspecifier,
        wspecifier,
        compress=is_true("--compress", compress),
        compression_method=compression_method,
        binary=is_true("--binary", binary),
        write_num_frames=write_num_frames,
        htk_in=htk_in,
        htk_out=htk_out,
        htk_kind=htk_kind,
        htk_byte_order="little" if htk_little_endian else "big",
    )
    echo(f"Copied {count} matrices", err=True)


def compute_cmvn_stats(
    rspecifier: Annotated[str, Argument(help="The features, such as scp:feats.scp.")],
    target: Annotated[str, Argument(help="A table to write, or a file for one global matrix.")],
    spk2utt: Annotated[str | None, option("ark:FILE", "Sum over each speaker.")] = None,
    binary: Binary = "true",
    no_pipes: NoPipes = False,
) -> None:
    """Write the statistics that Kaldi's apply-cmvn reads.

    linwave compute-cmvn-stats ark:feats.ark ark:cmvn.ark
    """
    count = linwave.compute_cmvn_stats(
        rspecifier, target, spk2utt=spk2utt, binary=is_true("--binary", binary)
    )
    echo(f"Wrote {count} matrices of statistics", err=True)


def train_pdfs(
    data_dir: Annotated[Path, Argument(help="The clean speech that Kaldi aligned.")],
    alignments: Annotated[str, Argument(help='What ali-to-pdf wrote: FILE, or "ark:COMMAND |".')],
    model_dir: Annotated[Path, Argument(help="Where the model goes.")],
    num_pdfs: Annotated[
        int | None, option("N", "As am-info prints it. Default: up to the last one aligned.")
    ] = None,
    system: Annotated[str, option("NAME", "A system with triphones, or its .toml file.")] = DEFAULT_SYSTEM,
    jobs: Jobs = None,
    no_pipes: NoPipes = False,
) -> None:
    """Train a density for each pdf of a Kaldi system.

    linwave train-pdfs --num-pdfs 440 data/train ark:pdf_ali.ark exp/pdfs
    """
    linwave.train_pdfs(data_dir, alignments, model_dir, num_pdfs=num_pdfs, system=system, jobs=jobs)
    echo(f"The model is in {model_dir}", err=True)


def compute_loglikes(
    model_dir: Annotated[Path, Argument(help="A model from train-pdfs.")],
    source: Annotated[str, Argument(help="A data directory; or scp:FILE or ark:FILE, with no speakers.")],
    wspecifier: Annotated[str, Argument(help="The table to write, with a column for each pdf.")],
    jobs: Jobs = None,
    no_pipes: NoPipes = False,
) -> None:
    """Write log-likelihoods for Kaldi's latgen-faster-mapped.

    linwave compute-loglikes exp/pdfs data/test ark:loglikes.ark
    """
    count = linwave.compute_loglikes(model_dir, source, wspecifier, jobs=jobs)
    echo(f"Scored {count} utterances", err=True)


def export_mmf(
    model_dir: Annotated[Path, Argument(help="A model of monophones.")],
    out_dir: Annotated[Path, Argument(help="Where hmmdefs, hmmlist and dict go.")],
    stream: Annotated[int | None, option("N", "Which stream, from 1, if the model has several.")] = None,
) -> None:
    """Write a model as an HTK master macro file.

    linwave export-mmf mono htk
    """
    linwave.export_mmf(model_dir, out_dir, stream=stream)
    echo(f"Wrote hmmdefs, hmmlist and dict in {out_dir}", err=True)
