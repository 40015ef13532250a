"""format1/ is a very small `robust`, trained on the toy corpus by the first release. Never make it again."""

from pathlib import Path

import linwave
from linwave.io.kaldi.transcripts import read_transcripts


def test_model_of_format_1_still_transcribes(toy_corpus):
    heard = linwave.transcribe(Path(__file__).parent / "format1", toy_corpus / "test")
    assert {each.id: each.words for each in heard} == read_transcripts(toy_corpus / "test/text")
