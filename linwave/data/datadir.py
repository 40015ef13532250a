"""Kaldi data directories: `wav.scp` or `feats.scp`, and the optional files beside it."""

import logging
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from linwave.data.features.sets import check_frames, read_feats_scp
from linwave.data.features.utterance import refuse_features
from linwave.data.utterance import Utterance
from linwave.io.audio.files import audio_duration
from linwave.io.kaldi.genders import read_genders
from linwave.io.kaldi.pipes import check_listed
from linwave.io.kaldi.transcripts import format_keyed
from linwave.io.kaldi.wav_entries import format_entry, parse_entry
from linwave.io.text import (
    encode_exactly,
    is_present,
    locate,
    normalise_text,
    parse_number,
    read_keyed,
    read_keyed_exactly,
    split_exactly,
    split_offset,
)
from linwave.util.atomic import atomic_write, explain_errors
from linwave.util.errors import InputError

log = logging.getLogger(__name__)

TABLES = ("wav.scp", "segments", "text", "utt2spk", "spk2utt", "spk2gender", "utt2uniq")

_Reader = Callable[[Path], dict[str, tuple[int, str]]]


@dataclass(frozen=True)
class DataDir:
    """A set of utterances, sorted by id in byte order."""

    path: Path
    utterances: tuple[Utterance, ...]

    @property
    def name(self) -> str:
        """The directory's own name, such as "dev", also where the path is "." or ".."."""
        return self.path.resolve().name if self.path.name in ("", "..") else self.path.name

    @property
    def text(self) -> Path:
        """Where the transcripts are, for messages."""
        return self.path if any(u.transcript for u in self.utterances) else self.path / "text"


class _Segment(NamedTuple):
    """A line of `segments`."""

    recording: str
    start: float
    end: float | None
    channel: int | None


def read_data_dir(
    path: str | Path, *, need_text: bool = False, for_kaldi: bool = False, features: bool = False
) -> DataDir:
    """Read a data directory and check that its files agree. No audio is opened.

    With `features`, the utterances are those of feats.scp, and a few of them are read and checked. Without
    it, they are those of wav.scp, unless there is only a feats.scp.

    `for_kaldi` is for output that goes back to Kaldi: ids keep their bytes, and only the files that say
    where the audio is and who speaks it are read.
    """
    path, read = Path(path), read_keyed_exactly if for_kaldi else read_keyed
    listing = _choose_listing(path, features)
    if listing.name == "feats.scp":
        listing, utterances = _list_features(listing)
    else:
        utterances = {recording.id: recording for recording in read_wav_scp(listing, for_kaldi=for_kaldi)}
        if utterances and (path / "segments").exists():
            segments = _read_segments(path / "segments", read)
            listing, utterances = path / "segments", _cut_recordings(listing, utterances, segments)
    if not utterances:
        raise InputError(f"{listing}: is empty: a data directory needs at least one utterance")

    for name, read_speakers in (("utt2spk", _read_pairs), ("spk2utt", read_spk2utt)):
        if (path / name).exists():
            spelled = _make_speller(utterances)
            speakers = {spelled(key): entry for key, entry in read_speakers(path / name, read).items()}
            _check_same_ids(path / name, speakers, listing, utterances)
            utterances = {key: replace(u, speaker=speakers[key][1]) for key, u in utterances.items()}
            break

    if not for_kaldi and (path / "utt2uniq").exists():
        originals = _read_pairs(path / "utt2uniq", read, "original")
        _check_same_ids(path / "utt2uniq", originals, listing, utterances)
        utterances = {key: replace(u, original=originals[key][1]) for key, u in utterances.items()}

    if not for_kaldi and (genders := read_genders(path)):
        utterances = {key: replace(u, gender=genders.get(u.speaker)) for key, u in utterances.items()}

    if not for_kaldi and (path / "text").exists():
        text = read_keyed(path / "text")
        _check_same_ids(path / "text", text, listing, utterances)
        for key, (line, words) in text.items():
            utterances[key] = replace(utterances[key], words=tuple(words.split()), text_line=line)
    elif need_text:
        raise InputError(f'{path / "text"}: no such file: the transcripts are needed, as "<id> <words>"')
    data = DataDir(path, tuple(utterances[key] for key in sorted(utterances, key=encode_exactly)))
    if features:
        check_frames(path / "feats.scp", data.utterances, _measure_audio(path / "wav.scp"))
    return data


def read_wav_scp(path: str | Path, *, for_kaldi: bool = False) -> tuple[Utterance, ...]:
    """Read a list of recordings, in file order. Each is its own speaker."""
    recordings = []
    entries = read_keyed_exactly(path) if for_kaldi else read_keyed(path, verbatim=True)
    for key, (line, entry) in entries.items():
        source = parse_entry(entry)
        if source in ("", "|"):
            cause = f'"{key}" has no audio: expected "<id> <file>" or "<id> <command> |"'
            raise InputError.at(path, line, cause)
        if source.endswith("|"):
            try:
                check_listed(source[:-1].strip(), path)
            except InputError as error:
                raise InputError.at(path, line, str(error)) from None
        else:
            source = locate(source, path)
        recordings.append(Utterance(key, key, source, scp=Path(path), scp_line=line))
    return tuple(recordings)


def write_data_dir(path: str | Path, utterances: Iterable[Utterance]) -> None:
    """Write a data directory's files, each sorted as Kaldi wants. Other files in it are left alone.

    While they are being changed, wav.scp is absent, so a mixture of two sets never passes for one.
    """
    path = Path(path)
    ordered = sorted(utterances, key=lambda utterance: utterance.id)
    tables: dict[str, dict[str, list[str]]] = {name: {} for name in TABLES}
    segmented = any(u.is_segment or u.channel is not None for u in ordered)
    has_copies = any(u.original for u in ordered)
    for u in ordered:
        if u.id in tables["utt2spk"]:
            raise InputError(f'{path}: two utterances have the id "{u.id}": rename one')
        if any(name.split() != [name] for name in (u.id, u.speaker)):
            cause = "ids cannot have spaces or be empty"
            raise InputError(f'{path}: utterance "{u.id}" of "{u.speaker}": {cause}')
        if "\n" in u.source or "\r" in u.source or (u.source.rstrip().endswith("|") and not u.is_piped):
            raise InputError(f"{path}: wav.scp cannot hold the file name {u.source!r}: rename the file")
        recording = u.recording if u.is_segment and u.recording else u.id
        if tables["wav.scp"].setdefault(recording, [u.source]) != [u.source]:
            raise ValueError(f'recording "{recording}" has two sources')
        tables["utt2spk"][u.id] = [u.speaker]
        tables["spk2utt"].setdefault(u.speaker, []).append(u.id)
        if u.gender:
            tables["spk2gender"][u.speaker] = [u.gender]
        if segmented:
            tables["segments"][u.id] = [recording, str(u.start or 0), str(-1 if u.end is None else u.end)]
        if u.channel is not None:
            tables["segments"][u.id].append(str(u.channel))
        if has_copies:
            tables["utt2uniq"][u.id] = [u.original or u.id]
        if u.words is not None:
            tables["text"][u.id] = list(u.words)
    if 0 < len(tables["text"]) < len(ordered):
        raise ValueError("some utterances have a transcript and others have none")
    tables["wav.scp"] = {key: [format_entry(source)] for key, (source,) in tables["wav.scp"].items()}
    _replace_files(path, {name: "".join(format_keyed(path / name, table)) for name, table in tables.items()})


def require_audio(utterances: Sequence[Utterance]) -> None:
    """Refuse utterances that are only features."""
    if found := next((utterance for utterance in utterances if not utterance.has_audio), None):
        raise refuse_features(found)


def check_audio_exists(data: DataDir) -> None:
    """Like `check_files_exist`, for work that needs audio."""
    require_audio(data.utterances)
    check_files_exist(data)


def check_files_exist(data: DataDir) -> None:
    """Fail now, not in mid-run, if files of audio or features are missing. Commands are not run."""
    missing = [u for u in data.utterances if not u.is_piped and not is_present(split_offset(u.source)[0])]
    if missing:
        first = min(missing, key=lambda utterance: utterance.scp_line)
        others = len({split_offset(u.source)[0] for u in missing}) - 1
        also = f" (and {format_count(others, 'other file')} missing)" if others else ""
        remedy = next((remedy for pattern, remedy in _PATH_MISTAKES if re.search(pattern, first.source)), "")
        remedy = remedy or "correct the path, or remove the utterance"
        if first.has_audio and (data.path / "feats.scp").is_file():
            remedy += ". The system precomputed, and validate-data --features, need only feats.scp"
        raise first.error(f"{first.source}: no such file{also}: {remedy}")


_PATH_MISTAKES = (
    (r"""^["'].*["']$""", "a path is the rest of its line, so remove the quotes"),
    (r"^~|\$[{(A-Za-z]", "no shell reads a path, so write it out in full"),
    (r" -\w* |\|", 'if this is a command, end it with "|"'),
)


def _replace_files(directory: Path, texts: Mapping[str, str]) -> None:
    """Write the files that differ. An old one that would contradict them is kept aside, as Kaldi does."""
    with explain_errors(directory):
        old = {name: (directory / name).read_bytes() for name in texts if (directory / name).is_file()}
        stale = [name for name in old if name in ("segments", "text", "utt2uniq") and not texts[name]]
        changed = [
            name
            for name, text in texts.items()
            if (text or name == "wav.scp") and text.encode(errors="replace") != old.get(name)
        ]
        if not changed and not stale:
            return
        with atomic_write(directory / "wav.scp") as listing:
            listing.write(texts["wav.scp"])
            listing.flush()
            (directory / "wav.scp").resolve().unlink(missing_ok=True)
            for name in stale:
                (directory / ".backup").mkdir(exist_ok=True)
                (directory / name).replace(directory / ".backup" / name)
                log.warning("%s: does not fit the new utterances, and is now in .backup", directory / name)
            for name in changed:
                if name != "wav.scp":
                    with atomic_write(directory / name) as file:
                        file.write(texts[name])


def _choose_listing(directory: Path, features: bool) -> Path:
    """Return the file that says where a directory's utterances are."""
    wanted = "feats.scp" if features else "wav.scp"
    if not directory.is_dir():
        cause = "is a file" if directory.exists() else "no such directory"
        raise InputError(f"{directory}: {cause}: expected a data directory, which holds a {wanted}")
    if found := next((name for name in (wanted, "feats.scp") if (directory / name).exists()), None):
        return directory / found
    lists = "the system precomputed reads its features" if features else "a data directory lists its audio"
    raise InputError(f'{directory}: has no {wanted}: {lists} there, as "<id> <file>"')


def _list_features(listing: Path) -> tuple[Path, dict[str, Utterance]]:
    """Return the utterances of a feats.scp, and the file that has their ids.

    As in Kaldi, `segments` only says where each lies. But if the features are the recordings', it cuts them.
    """
    listed, path = {each.id: each for each in read_feats_scp(listing)}, listing.with_name("segments")
    if not (listed and path.exists()):
        return listing, dict(listed)
    segments = _read_segments(path, read_keyed)
    if listed.keys().isdisjoint(segments):
        recordings = {id: replace(each, of_recording=True) for id, each in listed.items()}
        return path, _cut_recordings(listing, recordings, segments)
    _check_same_ids(path, segments, listing, listed)
    utterances: dict[str, Utterance] = {}
    for id, (_, segment) in segments.items():
        duration = listed[id].duration or (segment.end and segment.end - segment.start)
        utterances[id] = replace(listed[id], duration=duration, **segment._asdict())
    return listing, utterances


def _measure_audio(listing: Path) -> Callable[[str], float | None]:
    """Return what gives the seconds of a recording of wav.scp, if that is still there. It runs no command."""
    entries = read_keyed(listing, verbatim=True) if listing.is_file() else {}

    def measure(id: str) -> float | None:
        with suppress(KeyError, InputError):
            return audio_duration(locate(parse_entry(entries[id][1]), listing))
        return None

    return measure


def _read_segments(path: Path, read: _Reader) -> dict[str, tuple[int, _Segment]]:
    segments = {}
    for key, (line, rest) in read(path).items():
        if len(fields := split_exactly(rest)) not in (3, 4):
            raise InputError.at(path, line, 'expected "<utterance> <recording> <start> <end> [<channel>]"')
        if fields[3:] and not re.fullmatch("[0-9]{1,3}", fields[3]):
            raise InputError.at(path, line, f'"{fields[3]}" is not a channel: give its number, from 0')
        channel = int(fields[3]) if fields[3:] else None
        start, end = (parse_number(time, "a time in seconds", path, line) for time in fields[1:3])
        if start < 0 or (end <= start and end != -1):
            cause = f'"{key}" runs from {start:g} s to {end:g} s: expected 0 <= start < end, or an end of -1'
            raise InputError.at(path, line, cause)
        segments[key] = line, _Segment(fields[0], start, None if end == -1 else end, channel)
    return segments


def _cut_recordings(
    listing: Path, recordings: Mapping[str, Utterance], segments: Mapping[str, tuple[int, _Segment]]
) -> dict[str, Utterance]:
    """Return the utterances that the `segments` make of the `recordings` in a `listing`."""
    utterances, spelled = {}, _make_speller(recordings)
    for key, (line, segment) in segments.items():
        if (recording := spelled(segment.recording)) not in recordings:
            cause = f'recording "{recording}" is not in {listing}'
            raise InputError.at(listing.with_name("segments"), line, cause)
        place = segment._replace(recording=recording)._asdict()
        utterances[key] = replace(recordings[recording], id=key, speaker=key, **place)
    return utterances


def _make_speller(ids: Collection[str]) -> Callable[[str], str]:
    """Return a function that finds an id among `ids`, even where its accents are encoded another way."""
    spellings = {normalise_text(id): id for id in ids}
    return lambda id: id if id in ids else spellings.get(normalise_text(id), id)


def _read_pairs(path: Path, read: _Reader, value: str = "speaker") -> dict[str, tuple[int, str]]:
    entries = read(path)
    for line, rest in entries.values():
        if len(split_exactly(rest)) != 1:
            raise InputError.at(path, line, f'expected "<utterance> <{value}>", with no spaces in either')
    return entries


def read_spk2utt(path: Path, read: _Reader = read_keyed) -> dict[str, tuple[int, str]]:
    speakers: dict[str, tuple[int, str]] = {}
    for speaker, (line, keys) in read(path).items():
        for key in split_exactly(keys):
            if key in speakers:
                raise InputError.at(path, line, f'"{key}" is on line {speakers[key][0]} already: keep one')
            speakers[key] = line, speaker
    return speakers


def _check_same_ids(
    path: Path, entries: Mapping[str, tuple[int, object]], listing: Path, utterances: Mapping[str, Utterance]
) -> None:
    if extra := [key for key in entries if key not in utterances]:
        cause = f'"{extra[0]}"{_count_others(extra)} not in {listing}: add it there, or remove it here'
        if re.split("[,;]", extra[0])[0].strip('"') in utterances:
            cause = "has commas, semicolons or quotes, like CSV: save it with a space or a tab after each id"
        raise InputError.at(path, entries[extra[0]][0], cause)
    if absent := [key for key in utterances if key not in entries]:
        cause = f'"{absent[0]}"{_count_others(absent)} in {listing} but not here'
        raise InputError(f"{path}: {cause}: add it here, or remove it there")


def _count_others(keys: Sequence[str]) -> str:
    return " is" if len(keys) == 1 else f" and {format_count(len(keys) - 1, 'other id')} are"


def format_count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
