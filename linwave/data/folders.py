"""Speech as people keep it: a folder of recordings, each with a transcript of the same stem beside it."""

import logging
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from linwave.data.channels import ChannelLevels
from linwave.data.datadir import DataDir, format_count, read_data_dir
from linwave.data.recording_tables import read_recording_table
from linwave.data.transcript_files import SUFFIXES, add_transcript
from linwave.data.utterance import Utterance
from linwave.io.audio.files import is_recording
from linwave.io.names import make_id
from linwave.io.tables import is_table_name
from linwave.io.text import encode_exactly, is_present, normalise_text, unreadable
from linwave.util.batches import OnError
from linwave.util.errors import InputError

log = logging.getLogger(__name__)

_KALDI_FILES = ("wav.scp", "text", "utt2spk", "segments", "feats.scp")


def is_data_dir(path: str | Path) -> bool:
    """Tell Kaldi's kind of directory, even one that lacks its wav.scp, from a folder of recordings."""
    return any(is_present(file := Path(path, name)) and not file.is_dir() for name in _KALDI_FILES)


def is_corpus(path: str | Path) -> bool:
    """Tell a directory, or a table of recordings, from one recording."""
    return is_table_name(path) or (is_present(path) and Path(path).is_dir())


def read_input(
    path: str | Path, *, need_text: bool = False, on_error: OnError | None = None, quiet: bool = False,
    features: bool = False,
) -> DataDir:  # fmt: skip
    """Read a Kaldi data directory, a folder with one subfolder a speaker, a table, or one recording.

    With `need_text`, a folder's recordings that have no transcript are left out, with a warning, and a
    transcript that cannot be read raises InputError, or else goes to `on_error`. Without it, such
    recordings are taken whole. `quiet` is for a second reading, which warns of nothing.
    With `features`, it must be a data directory, and its feats.scp is read.
    """
    path = Path(path)
    if not is_present(path):
        raise InputError(f"{path}: no such directory or file: give a data directory, a folder or a recording")
    if features or is_data_dir(path):
        return read_data_dir(path, need_text=need_text, features=features)
    if is_table_name(path) and not path.is_dir():
        return _sort(path, read_recording_table(path, need_text=need_text))
    root, recordings, files = _list_input(path)
    transcripts = _group_transcripts(files)
    warnings = list(_find_unpaired(recordings, transcripts, path) if need_text else ())
    utterances: list[Utterance] = []
    for audio, id in zip(recordings, _make_ids(recordings, root, warnings), strict=True):
        folder = make_id("-".join(parts)) if (parts := audio.parent.relative_to(root).parts) else ""
        whole = Utterance(id, folder or id, str(audio))
        found = [] if need_text else [whole]
        try:
            if beside := transcripts.get(_stem(audio)):
                found = _assign_channels(add_transcript(whole, beside[0], folder))
        except InputError as error:
            if not need_text:
                warnings.append(f"{error}. The recording is taken whole")
            elif on_error:
                on_error(error)
            else:
                raise
        utterances += found
    _check_distinct(utterances)
    if not quiet:
        for warning in warnings:
            log.warning("%s", warning)
    return _sort(path, utterances)


def read_beside(recording: Utterance) -> list[Utterance]:
    """Like `read_input` for one recording, which keeps its id."""
    if is_corpus(recording.source):
        raise InputError(f"{recording.source}: is a directory or a table: give it alone")
    transcript = read_input(recording.source, need_text=True).utterances[0].transcript
    assert transcript
    return _assign_channels(add_transcript(recording, transcript))


def list_recordings(folder: Path, skipped: Path | None = None) -> list[Path]:
    """Return the recordings in and below a folder, but for those in `skipped`."""
    return sorted(filter(_is_audio, _walk(folder, {skipped.resolve()} if skipped else set())))


def _sort(path: Path, utterances: Sequence[Utterance]) -> DataDir:
    return DataDir(path, tuple(sorted(utterances, key=lambda utterance: encode_exactly(utterance.id))))


def _list_input(path: Path) -> tuple[Path, list[Path], list[Path]]:
    """Return the folder that ids start from, the recordings, and the files that may be their transcripts."""
    if path.is_dir():
        files = sorted(_walk(path, set()))
        if not (recordings := list(filter(_is_audio, files))):
            raise InputError(f"{path}: has no wav.scp, and no recording")
        return path, recordings, files
    if path.suffix.lower() in SUFFIXES:
        raise InputError(f"{path}: is a transcript: give the recording beside it, or their folder")
    return (
        path.parent,
        [path],
        sorted(file for file in _list_entries(path.parent) if _stem(file) == _stem(path)),
    )


def _walk(folder: Path, skipped: set[Path]) -> Iterator[Path]:
    """Yield the files below a folder, but for hidden ones and zip's. Links are followed, but not upwards."""
    skipped = skipped | {folder.resolve()}
    for path in _list_entries(folder):
        if path.name.startswith(".") or path.name == "__MACOSX":
            continue
        if not path.is_dir():
            yield path
        elif path.resolve() not in skipped:
            yield from _walk(path, skipped)


def _list_entries(folder: Path) -> list[Path]:
    try:
        return list(folder.iterdir())
    except OSError as error:
        raise unreadable(folder, error) from None


def _is_audio(path: Path) -> bool:
    return path.suffix.lower() not in SUFFIXES and not is_table_name(path) and is_recording(path)


def _stem(path: Path) -> tuple[Path, str]:
    """Return what a recording and its transcript share. macOS may encode one's accents another way."""
    return path.parent, normalise_text(path.stem)


def _group_transcripts(files: Sequence[Path]) -> dict[tuple[Path, str], list[Path]]:
    """Group by stem, with the one to read first."""
    found: dict[tuple[Path, str], list[Path]] = {}
    for suffix in SUFFIXES:
        for path in files:
            if path.suffix.lower() == suffix:
                found.setdefault(_stem(path), []).append(path)
    return found


def _find_unpaired(
    recordings: Sequence[Path], transcripts: dict[tuple[Path, str], list[Path]], given: Path
) -> Iterator[str]:
    """Yield a warning for each kind of file that is not used."""
    stems, remedy = set(map(_stem, recordings)), "a .txt, .lab or .TextGrid file of the same stem beside it"
    if stems.isdisjoint(transcripts):
        cause = "has no wav.scp, and no recording has a transcript" if given.is_dir() else "has no transcript"
        raise InputError(f"{given}: {cause}: put {remedy}, or give a table that lists them, such as test.tsv")
    if alone := [path for path in recordings if _stem(path) not in transcripts]:
        yield f"{_name_some(alone)}: left out for want of a transcript, {remedy}"
    folders = {path.parent for path in recordings}
    unused = [found[0] for stem, found in transcripts.items() if stem not in stems and stem[0] in folders]
    if unused := [path for path in unused if path.stem.upper() not in ("README", "LICENSE")]:
        yield f"{_name_some(unused)}: left out for want of a recording of the same stem"
    if twice := [found[1] for stem, found in transcripts.items() if stem in stems and found[1:]]:
        yield f"{_name_some(twice)}: not read, since .txt comes before .lab, and .lab before .TextGrid"


def _name_some(paths: Sequence[Path]) -> str:
    rest = f" and {format_count(len(paths) - 5, 'other file')}" if paths[5:] else ""
    return ", ".join(map(str, paths[:5])) + rest


def _make_ids(recordings: Sequence[Path], root: Path, warnings: list[str]) -> list[str]:
    """Return the ids. Recordings of one stem, such as a video and its sound, keep their suffixes."""
    counts = Counter(map(_stem, recordings))
    if shared := [path for path in recordings if counts[_stem(path)] > 1]:
        warnings.append(f"{_name_some(shared)}: have the same stem, so their ids end in their suffixes")
    names = (path if counts[_stem(path)] > 1 else path.with_suffix("") for path in recordings)
    return [make_id("-".join(name.relative_to(root).parts)) for name in names]


def _assign_channels(intervals: list[Utterance]) -> list[Utterance]:
    """Where a recording's channels hold different speakers, give each tier the one that it is heard on."""
    if len(tiers := {interval.tier for interval in intervals}) < 2:
        return intervals
    try:
        with intervals[0].open_reader() as reader:
            levels = ChannelLevels(reader.rate)
            deque(levels.measured(reader.blocks()) if reader.channels > 1 else (), maxlen=0)
    except InputError:  # it is named when its turn comes
        return intervals
    if not levels.differ():
        return intervals
    spans = {tier: [(u.start or 0, u.end or 0) for u in intervals if u.tier == tier] for tier in tiers}
    channels = {tier: levels.channel_of(own) for tier, own in spans.items()}
    return [replace(interval, channel=channels[interval.tier]) for interval in intervals]


def _check_distinct(utterances: Sequence[Utterance]) -> None:
    owners: dict[str, Utterance] = {}
    for utterance in utterances:
        for id in filter(None, (utterance.id, utterance.recording)):
            other = owners.setdefault(id, utterance)
            if other.source != utterance.source:
                raise InputError(f'{utterance.source}: has the id "{id}", like {other.source}: rename one')
            if other is not utterance and id == utterance.id:
                raise InputError(f'{utterance.transcript}: two tiers give the id "{id}": rename one')
