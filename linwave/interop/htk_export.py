"""A system of monophones as the files that HTK's HVite and HERest read."""

from pathlib import Path

import numpy as np

from linwave.hmm.topology import monophone_states
from linwave.io.htk.labels import dictionary_line, quote
from linwave.io.htk.mmf import State, write_mmf
from linwave.model.storage import load_model
from linwave.model.stream import Hmm
from linwave.util.atomic import atomic_write
from linwave.util.errors import InputError

PAUSE_WORD = "!SIL"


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
    write_mmf(
        out_dir / "hmmdefs", {p: list(map(state, row)) for p, row in zip(lang.phones, numbers, strict=True)}
    )
    with atomic_write(out_dir / "hmmlist") as file:
        file.writelines(f"{quote(phone)}\n" for phone in lang.phones)
    with atomic_write(out_dir / "dict") as file:
        if lang.pause is not None:
            print(PAUSE_WORD, "[]", quote(lang.phones[lang.pause]), file=file)
        for word in lang.words:
            for phones in lang.lexicon[word]:
                print(dictionary_line(word, phones), file=file)
