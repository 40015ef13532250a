"""PocketSphinx with its own English model, on each WAV file of a folder alone.

Usage: python sphinx.py FOLDER jsgf FILE | FOLDER lm FILE | FOLDER align
It imports nothing else, since its start-up is timed.
To align, each file has its words in a .lab file beside it.
"""

import sys
import wave
from pathlib import Path

from pocketsphinx import Decoder


def decode(decoder: Decoder, path: Path) -> None:
    with wave.open(str(path)) as file:
        decoder.start_utt()
        decoder.process_raw(file.readframes(file.getnframes()), full_utt=True)
        decoder.end_utt()


def align(decoder: Decoder, path: Path) -> None:
    """Find the words' times, and then in a second pass their phones'. Unknown words are left out."""
    words = path.with_suffix(".lab").read_text().split()
    decoder.set_align_text(" ".join(filter(decoder.lookup_word, words)))
    decode(decoder, path)
    if decoder.hyp():
        decoder.set_alignment()
        decode(decoder, path)
        print(path.stem, *(phone.start for phone in decoder.get_alignment().phones()))


def main(folder: str, kind: str, grammar: str | None = None) -> None:
    search = {kind: grammar} if grammar else {"lm": None, "bestpath": False}
    decoder = Decoder(loglevel="FATAL", **search)
    for path in sorted(Path(folder).glob("*.wav")):
        if kind == "align":
            align(decoder, path)
        else:
            decode(decoder, path)
            print(path.stem, decoder.hyp().hypstr if decoder.hyp() else "")


if __name__ == "__main__":
    main(*sys.argv[1:])
