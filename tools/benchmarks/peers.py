"""Other recognisers, aligners and denoisers. Each is imported only when it is used.

So that a denoiser can be timed as a command: python -m tools.benchmarks.peers DENOISER DATA_DIR NEW_DATA_DIR
"""

import gzip
import re
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import soxr

from linwave.augment.mixing import limit_peak
from linwave.data.datadir import read_data_dir
from linwave.data.utterance import Utterance
from linwave.io.audio.files import Audio, read_audio
from linwave.io.lexicon import Lexicon
from tools.benchmarks.speech import RATE, Grammar, write_set

WHISPER, WHISPER_BATCH = "openai/whisper-tiny", 8
WHISPER_MAX_TOKENS = 48  # enough for any sentence here, and the end of an endless repetition
RNNOISE_RATE = 48000
RNNOISE_DELAY = 960  # samples


def run_whisper(
    sounds: Sequence[Audio], edit: Callable[[np.ndarray, Audio], None] | None = None
) -> list[str]:
    """Return each sound's text. `edit` may first change its (bands, frames) features in place."""
    import torch
    import transformers

    torch.set_num_threads(1)
    transformers.logging.set_verbosity_error()
    transformers.logging.disable_progress_bar()
    processor = transformers.AutoProcessor.from_pretrained(WHISPER)
    model = transformers.WhisperForConditionalGeneration.from_pretrained(WHISPER).eval()
    texts = []
    for first in range(0, len(sounds), WHISPER_BATCH):
        batch = sounds[first : first + WHISPER_BATCH]
        inputs = processor([audio.samples for audio in batch], sampling_rate=RATE, return_tensors="pt")
        if edit:
            for features, audio in zip(inputs.input_features.numpy(), batch, strict=True):
                edit(features, audio)
        tokens = model.generate(**inputs, language="en", task="transcribe", max_new_tokens=WHISPER_MAX_TOKENS)
        texts += processor.batch_decode(tokens, skip_special_tokens=True)
    return texts


def run_pocketsphinx(files: Sequence[str], grammar: Grammar) -> list[str]:
    """Return each file's text, from its own English model and dictionary."""
    import pocketsphinx

    decoder = pocketsphinx.Decoder(lm=None, loglevel="FATAL")
    _add_words(decoder, grammar.lexicon)
    if grammar.kind == "phrases":
        decoder.add_jsgf_string("given", f"#JSGF V1.0; grammar g; public <g> = {' | '.join(grammar.lines)};")
    else:
        with tempfile.NamedTemporaryFile(suffix=".arpa") as arpa:
            Path(arpa.name).write_bytes(_format_arpa(grammar))
            decoder.add_lm_file("given", arpa.name)
    decoder.activate_search("given")
    texts = []
    for file in files:
        decoder.reinit_feat()  # or its estimate of the noise would come from the last file
        texts.append(" ".join(word for word, _ in _decode(decoder, read_audio(file))))
    return texts


def _format_arpa(grammar: Grammar) -> bytes:
    """Return the n-grams. A word loop is a uniform unigram: PocketSphinx does far worse with one in JSGF."""
    if grammar.arpa:
        return gzip.decompress(grammar.arpa.read_bytes())
    unigrams = [f"{-np.log10(len(grammar.lines)):.4f} {word}" for word in ("<s>", "</s>", *grammar.lines)]
    return "\n".join(["\\data\\", f"ngram 1={len(unigrams)}", "\\1-grams:", *unigrams, "\\end\\\n"]).encode()


def align_with_pocketsphinx(utterances: Sequence[Utterance], lexicon: Lexicon) -> dict[str, list[float]]:
    """Return the start of each word, for the utterances that it could align. `lexicon` adds to its own."""
    import pocketsphinx

    beams = dict.fromkeys(["beam", "pbeam", "wbeam"], 1e-300)  # its own lose every utterance in loud noise
    decoder, starts = pocketsphinx.Decoder(lm=None, bestpath=False, loglevel="FATAL", **beams), {}
    _add_words(decoder, lexicon)
    for utterance in utterances:
        decoder.set_align_text(" ".join(utterance.words))
        found = _decode(decoder, utterance.load(RATE))
        if len(found) == len(utterance.words):
            starts[utterance.id] = [start for _, start in found]
    return starts


def _add_words(decoder: Any, lexicon: Lexicon) -> None:
    """Give PocketSphinx the words that its dictionary lacks."""
    for word, variants in lexicon.items():
        if not decoder.lookup_word(word):
            decoder.add_word(word, " ".join(variants[0]))


def _decode(decoder: Any, audio: Audio) -> list[tuple[str, float]]:
    """Return PocketSphinx's words with their starts, without its pauses, noises and variants' numbers."""
    decoder.start_utt()
    decoder.process_raw((32767 * limit_peak(audio.samples)).astype("<i2").tobytes(), full_utt=True)
    decoder.end_utt()
    segments = [each for each in decoder.seg() or () if each.word[0] not in "<[("]
    return [(re.sub(r"\(\d+\)$", "", each.word), each.start_frame / 100) for each in segments]


def run_rnnoise(audio: Audio) -> Audio:
    """Run RNNoise at its own rate, and take out its delay."""
    from pyrnnoise import RNNoise

    samples = limit_peak(soxr.resample(audio.samples, audio.rate, RNNOISE_RATE))
    integers = np.pad(32767 * samples, (0, RNNOISE_DELAY)).astype(np.int16)
    frames = [frame for _, frame in RNNoise(RNNOISE_RATE).denoise_chunk(integers[None], partial=True)]
    cleaned = np.hstack(frames, dtype=np.float32)[0, RNNOISE_DELAY:] / 32767
    return Audio(soxr.resample(cleaned, RNNOISE_RATE, audio.rate), audio.rate)


def run_noisereduce(audio: Audio) -> Audio:
    import noisereduce

    cleaned = noisereduce.reduce_noise(y=audio.samples, sr=audio.rate, stationary=True, prop_decrease=0.9)
    return Audio(cleaned, audio.rate)


DENOISERS = {"RNNoise": run_rnnoise, "noisereduce": run_noisereduce}

if __name__ == "__main__":
    denoiser, source, target = sys.argv[1:]
    noisy = read_data_dir(source).utterances
    write_set(Path(target), noisy, (DENOISERS[denoiser](utterance.load()) for utterance in noisy))
