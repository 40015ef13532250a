"""Speech that a table lists, as Common Voice's do: a recording, its words and its speaker in each row."""

import os
from collections import Counter
from dataclasses import replace
from pathlib import Path

from linwave.data.utterance import Utterance
from linwave.io.names import make_id
from linwave.io.tables import ID, PATH, SPEAKER, TEXT, Column, ask_for_titles, parse_titled_table
from linwave.io.text import gather_keyed, normalise_text, read_text
from linwave.util.errors import InputError

_ID = replace(ID, titles=ID.titles[:2], optional=True)
_START = Column("start", ("(start|begin)(time)?|offset|onset",), optional=True)


def read_recording_table(path: Path, *, need_text: bool = False) -> list[Utterance]:
    """Return an utterance for each row.

    With no column of ids, an id is the file's stem, after its folders where stems repeat. With none of
    speakers, each utterance is its own.
    """
    columns = [PATH, replace(TEXT, optional=not need_text), SPEAKER, _ID, _START]
    if (rows := parse_titled_table(read_text(path, verbatim=True), path, columns)) is None:
        raise InputError(f"{path}: is no table of recordings: {ask_for_titles([PATH, TEXT])}")
    if not rows:
        raise InputError(f"{path}: lists no recordings")
    names = [os.path.splitext(cells[0])[0] for _, cells in rows]  # noqa: PTH122
    repeats = Counter(name.rpartition("/")[2] for name in names)
    has_text = need_text or any(cells[1] for _, cells in rows)
    utterances = []
    for name, (line, (file, text, speaker, id, start)) in zip(names, rows, strict=True):
        if not file:
            raise InputError.at(path, line, "names no recording")
        if start.strip("0."):
            raise InputError.at(path, line, "is for a part of a recording: list those in a data directory")
        stem = name.rpartition("/")[2]
        id = make_id(id or (stem if repeats[stem] == 1 else name.strip("/").replace("/", "-")))
        whole = Utterance(id, make_id(speaker or id), _locate(file, path), transcript=path, text_line=line)
        utterances.append(replace(whole, words=tuple(normalise_text(text).split())) if has_text else whole)
    gather_keyed(path, ((each.text_line, each.id, "") for each in utterances))
    return utterances


def _locate(name: str, table: Path) -> str:
    """Look in clips/, beside the table, in a folder of its name, and here. Old tables leave out ".mp3"."""
    folders = table.parent / "clips", table.parent, table.with_suffix(""), Path()
    places = (folder / f"{name}{suffix}" for folder in folders for suffix in ("", ".mp3"))
    default = (folders[0] if folders[0].is_dir() else table.parent) / name
    return str(next(filter(os.path.isfile, places), default))
