"""What each prepared corpus, language, model and decode was made from, in an `inputs.json`.

A step brings its own results up to date, but takes those of earlier stages as it finds them, and a report
takes those of earlier runs. This record tells them whether such a result is older than its inputs.
"""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Literal

from linwave.corpora.layout import list_files
from linwave.data.conditions import Condition, clips_key
from linwave.data.datadir import check_audio_exists
from linwave.data.speech import SpeechSet
from linwave.io.audio.files import SUFFIXES as AUDIO_SUFFIXES
from linwave.io.documents import read_document, write_document
from linwave.jobs.code import definitions, definitions_key
from linwave.jobs.keys import file_identity, fingerprint
from linwave.jobs.stamps import Digest, read_revision, read_stamp
from linwave.jobs.tasks import Task, with_inputs
from linwave.lang.lang import Lang
from linwave.lang.storage import load_lang
from linwave.scoring.decodes import read_decoded
from linwave.systems.files import load_system
from linwave.systems.sweeps import list_systems, parse_point
from linwave.util.errors import InputError
from linwave.util.locks import hold_lock

FORMAT = 2
FILE = "inputs.json"

SystemLoader = Callable[[str, Sequence[Path]], object]


@dataclass(frozen=True)
class Dependency:
    """One input of a result. `key` stands for what the `paths` held.

    The `names` are those of the code's definitions, or a system's own, or the key of a result's inputs.
    """

    kind: Literal["file", "corpus", "set", "features", "lang", "result", "code", "system"]
    key: str
    paths: tuple[str, ...] = ()  # stored relative to the record, so that a work directory can be moved
    names: tuple[str, ...] = ()
    change: str = ""  # that a sweep makes to a system, such as ":components=4"

    def describe(self) -> str:
        if self.kind == "code":
            return "the code that made it"
        return "its system's file" if self.kind == "system" else self.paths[0]


@dataclass(frozen=True)
class InputRecord:
    """The inputs of one result. `audio` has the keys of a decode's set and noise, by their names."""

    inputs: tuple[Dependency, ...] = ()
    audio: dict[str, str] = field(default_factory=dict)

    def with_paths(self, change: Callable[[str], str]) -> "InputRecord":
        """Return the record with each path changed, and each input only once."""
        inputs = (replace(each, paths=tuple(map(change, each.paths))) for each in self.inputs)
        return replace(self, inputs=tuple(dict.fromkeys(inputs)))


@dataclass(frozen=True)
class _Record:
    entries: dict[str, InputRecord] = field(default_factory=dict)
    shared: dict[str, str] = field(default_factory=dict)  # format 1: the keys of lang and the sets, by name


def file_input(path: Path) -> Dependency:
    """Stand for a file's content, or for the recordings of a folder. It need not exist yet."""
    if path.is_dir():
        return Dependency("file", clips_key(path), (str(path),))
    return Dependency("file", Digest.of_files([path]) if path.is_file() else "", (str(path),))


def corpus_input(root: Path) -> Dependency:
    """Stand for a corpus's transcripts and lists. Its audio is followed through the sets."""
    files = [path for path in list_files(root) if path.suffix.lower() not in AUDIO_SUFFIXES]
    return Dependency("corpus", fingerprint(list(map(file_identity, files))), (str(root),))


def set_input(speech: SpeechSet) -> Dependency:
    key = fingerprint(speech.key, speech.text_key)
    return Dependency("set" if speech.has_audio else "features", key, (str(speech.data.path),))


def lang_input(lang: Lang, directory: Path) -> Dependency:
    return Dependency("lang", lang.key, (str(directory),))


def code_input(*roots: object) -> Dependency:
    return _code_input(definitions(*roots))


def result_input(directory: Path) -> Dependency:
    """Stand for the content of a task's output."""
    key = read_stamp(directory).key or ""
    return Dependency("result", read_revision(directory), (str(directory),), (key,))


def task_inputs(tasks: Iterable[Task]) -> list[Dependency]:
    """Stand for the code and the outputs of finished tasks, and of all that they rest on."""
    tasks = with_inputs(tasks)
    code = [_code_input(task.definitions) for task in tasks]
    return [*code, *(result_input(task.output) for task in tasks)]


def noise_inputs(condition: Condition) -> list[Dependency]:
    """Return the files of a condition's noise and room, or the talkers of its babble."""
    talkers = [set_input(_read_set(condition.talkers))] if condition.talkers else []
    return [*map(file_input, condition.files), *talkers]


def noise_keys(condition: Condition) -> dict[str, str]:
    """Return what the name of a condition's noise stands for, at any SNR."""
    return {f'the noise "{condition.noise}"': fingerprint([each.key for each in noise_inputs(condition)])}


def system_inputs(
    systems: str, conf: Sequence[Path], load: SystemLoader, sweeps: str = ""
) -> dict[str, Dependency]:
    """Say where each system of a comma-separated list, or of the `sweeps`, is defined, by its name."""
    inputs, folders = {}, tuple(str(folder) for folder in conf if folder.is_dir())
    for name, given in list_systems(systems, sweeps).items():
        key, point = fingerprint(load(given, conf)), parse_point(given)
        base, change = (point.system, f":{point.key}={point.value}") if point else (given, "")
        paths, names = ((base, *folders), ()) if base.lower().endswith(".toml") else (folders, (base,))
        inputs[name] = Dependency("system", key, paths, names, change)
    return inputs


def record_inputs(result: Path, inputs: Iterable[Dependency], audio: Mapping[str, str] | None = None) -> None:
    home = result.parent.resolve()
    entry = InputRecord(tuple(inputs), dict(audio or {})).with_paths(os.path.realpath)
    if read_entry(result) != entry:
        with hold_lock(home / f".{FILE}.lock"):
            entries = sorted({**_read_entries(home), result.name: entry}.items())
            relative = partial(os.path.relpath, start=home)
            stored = {name: asdict(each.with_paths(relative)) for name, each in entries}
            write_document(home / FILE, FORMAT, {"entries": stored})


def read_entry(result: Path) -> InputRecord:
    """Return what was recorded for a result, or else an empty record."""
    return _read_entries(result.parent.resolve()).get(result.name, InputRecord())


@dataclass(frozen=True, eq=False)
class Checker:
    """Holds results against their inputs as those are now. It reads each input once."""

    load_system: SystemLoader = load_system
    _keys: dict[Dependency, str | None] = field(default_factory=dict)

    def changed_input(self, result: Path) -> str | None:
        """Name an input that has changed since the result was made. One that is gone has not."""
        for each in read_entry(result).inputs:
            if (place := replace(each, key="")) not in self._keys:
                self._keys[place] = self._present_key(place)
            if self._keys[place] not in (None, each.key):
                return each.describe()
        return None

    def check(self, result: Path, remedy: str, name: Path | None = None) -> tuple[Dependency, ...]:
        """Return the inputs of a result, or refuse it if one has changed."""
        if changed := self.changed_input(result):
            raise InputError(f"{name or result}: is older than {changed}: {remedy}")
        return read_entry(result).inputs

    def _present_key(self, input: Dependency) -> str | None:
        paths = list(map(Path, input.paths))
        if not all(path.exists() for path in paths):
            return None
        match input.kind:
            case "file":
                return file_input(paths[0]).key
            case "corpus":
                return corpus_input(paths[0]).key
            case "lang":
                return load_lang(paths[0]).key
            case "result":  # its directory may since have been used for other inputs
                return read_revision(paths[0]) if read_stamp(paths[0]).key in input.names else None
            case "code":
                return definitions_key(input.names)
            case "set":
                return _set_key(paths[0])
            case "features":
                return _features_key(paths[0])
        name, conf = (input.names[0], paths) if input.names else (input.paths[0], paths[1:])
        try:
            return fingerprint(self.load_system(name + input.change, conf))
        except InputError:  # it has been removed, or spoilt
            return ""


def _code_input(names: tuple[str, ...]) -> Dependency:
    return Dependency("code", definitions_key(names), names=names)


def _read_set(path: Path) -> SpeechSet:
    return SpeechSet(read_decoded(path), path.name)


def _set_key(path: Path) -> str | None:
    speech = _read_set(path)
    try:
        check_audio_exists(speech.data)
    except InputError:  # as when the corpus is not mounted
        return None
    return set_input(speech).key


def _features_key(path: Path) -> str | None:
    try:
        return set_input(SpeechSet.read(path, features=True)).key
    except InputError:  # they are gone, or cannot be read
        return None


def _read_entries(home: Path) -> dict[str, InputRecord]:
    if not (home / FILE).exists():
        return {}
    record = read_document(home / FILE, FORMAT, _Record, "remove it, and run again from --stage 1")
    older = InputRecord(tuple(_older_input(*each) for each in record.shared.items()))
    results = [*home.glob("model*"), *home.glob("decode_*")] if record.shared else []
    entries = {result.name: older for result in results} | record.entries
    return {name: each.with_paths(lambda p: os.path.normpath(home / p)) for name, each in entries.items()}


def _older_input(name: str, key: str) -> Dependency:
    """Return an input of a record of format 1. It has no path, so it is taken to be a recipe's."""
    if name == "lang":
        return Dependency("lang", key, ("../../lang",))
    return Dependency("set", key, (f"../../data/{name}",))
