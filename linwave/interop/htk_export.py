"""A system of monophones as the files that HTK's HVite and HERest read."""

from pathlib import Path

import numpy as np

from linwave.hmm.topology import monophone_states
from linwave.io.htk.labels import format_entry_line, quote
from linwave.io.htk.mmf import State, write_mmf
from linwave.lang.lang import Lang
from linwave.model.storage import load_model
from linwave.model.stream import Hmm
from linwave.util.atomic import atomic_write
from linwave.util.errors import InputError
from linwave.util.outputs import OutputFolder, is_unchanged_since

PAUSE_WORD = "!SIL"
FILES = ("hmmdefs", "hmmlist", "dict")


def export_mmf(model_dir: str | Path, out_dir: str | Path, *, stream: int | None = None) -> None:
    """Write hmmdefs, hmmlist and dict. Of several streams, `stream` picks one, counted from 1."""
    model, out_dir = load_model(model_dir), Path(out_dir)
    if model.acoustic.triphones:
        raise InputError(
            f"{model_dir}: has tied triphones: only monophones, as of --system mfcc, are exported"
        )
    if stream is None and len(model.keys) > 1:
        raise InputError(f"{model_dir}: has {len(model.keys)} streams, and an MMF holds one: give --stream")
    hmm, lang = (
        model.acoustic.streams[model.acoustic.stream_index(1 if stream is None else stream)].hmm,
        model.lang,
    )
    if not isinstance(hmm, Hmm):
        raise InputError(f"{model_dir}: has a network, and an MMF holds Gaussians: train --system mfcc")
    mixture = hmm.emission
    means = getattr(mixture, "means", np.zeros_like(mixture.variances))

    def state(number: int) -> State:
        own = slice(*mixture.offsets[number : number + 2])
        return State(mixture.weights[own], means[own], mixture.variances[own], hmm.stay[number])

    numbers = monophone_states(np.arange(len(lang.phones)))
    hmms = {phone: list(map(state, row)) for phone, row in zip(lang.phones, numbers, strict=True)}
    with OutputFolder(out_dir, "export-mmf", is_older_output=_is_older_export) as folder:
        folder.claim(*FILES)
        write_mmf(out_dir / "hmmdefs", hmms)
        _write_lists(lang, out_dir)


def _write_lists(lang: Lang, out_dir: Path) -> None:
    with atomic_write(out_dir / "hmmlist") as file:
        file.writelines(f"{quote(phone)}\n" for phone in lang.phones)
    with atomic_write(out_dir / "dict") as file:
        if lang.pause is not None:
            print(PAUSE_WORD, "[]", quote(lang.phones[lang.pause]), file=file)
        for word in lang.words:
            for phones in lang.lexicon[word]:
                print(format_entry_line(word, phones), file=file)


def _is_older_export(path: Path) -> bool:
    """Tell whether a release that kept no record wrote a file: all three at once, for the kind USER."""
    if not all(is_unchanged_since(path, path.with_name(name)) for name in FILES):
        return False
    with path.with_name("hmmdefs").open("rb") as file:
        return b"<NULLD><USER><DIAGC>" in file.read(100)
