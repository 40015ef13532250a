"""Two pretrained recognisers, on one thread, with their transcripts cached."""

import hashlib
import re
import sqlite3
import time
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import torch
import transformers
from num2words import num2words

RATE = 16000

torch.set_num_threads(1)
transformers.logging.set_verbosity_error()
transformers.logging.disable_progress_bar()


def plain_words(text: str) -> list[str]:
    """Drop case and punctuation, part words at hyphens, and spell numbers out."""
    text = re.sub(r"\d+", lambda digits: f" {num2words(int(digits[0][:9]))} ", text.lower())
    return re.findall("[a-z]+", text.replace("'", ""))


class Network:
    name: str
    checkpoint: str
    kind: str
    batch: int

    def __init__(self, work: Path) -> None:
        self.cache = sqlite3.connect(work / "recognitions.sqlite", isolation_level=None)
        self.cache.execute("create table if not exists transcripts (key primary key, text, cpu)")

    @cached_property
    def processor(self) -> Any:
        return transformers.AutoProcessor.from_pretrained(self.checkpoint)

    def recognise(self, sounds: Sequence[np.ndarray]) -> list[str]:
        raise NotImplementedError

    @cached_property
    def model(self) -> Any:
        return getattr(transformers, self.kind).from_pretrained(self.checkpoint).eval()

    def __call__(self, sounds: Sequence[np.ndarray]) -> tuple[list[str], float]:
        """Return the texts, and the CPU seconds that they took, without the loading of the model."""
        salt = self.checkpoint.encode()
        keys = [hashlib.sha256(salt + sound.astype(np.float32).tobytes()).hexdigest() for sound in sounds]
        new = list(
            {key: sound for key, sound in zip(keys, sounds, strict=True) if not self._find(key)}.items()
        )
        for first in range(0, len(new), self.batch):
            batch = dict(new[first : first + self.batch])
            _ = self.model, self.processor
            start = time.process_time()
            with torch.inference_mode():
                texts = self.recognise(list(batch.values()))
            each = (time.process_time() - start) / len(batch)
            rows = [(key, text, each) for key, text in zip(batch, texts, strict=True)]
            self.cache.executemany("insert into transcripts values (?, ?, ?)", rows)
        found = [self._find(key) for key in keys]
        return [text for text, _ in found], sum(cpu for _, cpu in found)

    def _find(self, key: str) -> tuple[str, float]:
        return self.cache.execute("select text, cpu from transcripts where key = ?", [key]).fetchone()

    def _inputs(self, sounds: Sequence[np.ndarray]) -> Any:
        return self.processor(list(sounds), sampling_rate=RATE, return_tensors="pt")


class Wav2vec2(Network):
    name, checkpoint, kind = "wav2vec2", "facebook/wav2vec2-base-960h", "Wav2Vec2ForCTC"
    batch = 1  # it has no attention mask, so padding would change its words

    def recognise(self, sounds: Sequence[np.ndarray]) -> list[str]:
        return self.processor.batch_decode(self.model(**self._inputs(sounds)).logits.argmax(-1))


class Whisper(Network):
    name, checkpoint, kind = "Whisper", "openai/whisper-tiny", "WhisperForConditionalGeneration"
    batch = 8
    max_tokens = 48  # enough for any sentence here, and the end of an endless repetition

    def recognise(self, sounds: Sequence[np.ndarray]) -> list[str]:
        tokens = self.model.generate(
            **self._inputs(sounds), language="en", task="transcribe", max_new_tokens=self.max_tokens
        )
        return self.processor.batch_decode(tokens, skip_special_tokens=True)
