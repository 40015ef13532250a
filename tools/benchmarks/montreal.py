"""Train and run the Montreal Forced Aligner, which must be on PATH as `mfa`, on our data directories."""

import os
import shutil
from collections.abc import Iterable
from pathlib import Path

from praatio import textgrid

from linwave.data.utterance import Utterance
from linwave.io.lexicon import write_lexicon
from linwave.lang.english import english_lexicon
from linwave.lang.lang import Lang
from linwave.lang.pronouncer import Pronouncer
from tools.benchmarks.measure import Cost, measure

# The first four stages of its default schedule, with its own sizes. The later ones are for far more speech.
# The stages that only align for the next take a subset. The last has every utterance.
SCHEDULE = """training:
  - monophone: {subset: 300, boost_silence: 1.25}
  - triphone: {subset: 600, boost_silence: 1.25, num_leaves: 2000, max_gaussians: 10000}
  - lda: {subset: 600, num_leaves: 2500, max_gaussians: 15000}
  - sat: {subset: 20000, num_leaves: 2500, max_gaussians: 15000}
"""
WIDE_BEAMS = "--beam", "100", "--retry_beam", "400"  # which it advises where utterances fail to align


def train(utterances: Iterable[Utterance], model: Path) -> Cost:
    inputs = _write_corpus(utterances, model.with_name("train"))
    (schedule := model.with_name("schedule.yaml")).write_text(SCHEDULE)
    return _run(model, "train", *inputs, model, "--config_path", schedule)


def align(utterances: Iterable[Utterance], model: Path, *options: object) -> tuple[Cost, dict[str, list]]:
    """Return the start of each word, for the utterances that it could align."""
    inputs, out = _write_corpus(utterances, model.with_name("speech")), model.with_name("aligned")
    shutil.rmtree(out, ignore_errors=True)
    cost = _run(model, "align", *inputs, model, out, *options)
    grids = {path.stem: textgrid.openTextgrid(str(path), False) for path in out.rglob("*.TextGrid")}
    return cost, {id: [word.start for word in grid.getTier("words").entries] for id, grid in grids.items()}


def _write_corpus(utterances: Iterable[Utterance], folder: Path) -> tuple[Path, Path]:
    """Its lexicon has just the words that are said, with CMUdict's pronunciations, or else our guesses."""
    shutil.rmtree(folder, ignore_errors=True)
    words = set()
    for utterance in utterances:
        path = folder / utterance.speaker / (utterance.id + Path(utterance.source).suffix.lower())
        path.parent.mkdir(parents=True, exist_ok=True)
        path.symlink_to(Path(utterance.source).resolve())
        path.with_suffix(".lab").write_text(" ".join(utterance.words))
        words.update(utterance.words)
    pronounce, lexicon = Pronouncer(Lang(english_lexicon())), folder.with_suffix(".dict")
    write_lexicon(lexicon, {word: pronounce(word) for word in sorted(words)})
    lexicon.write_text("".join(line.replace(" ", "\t", 1) for line in lexicon.read_text().splitlines(True)))
    return folder, lexicon


def _run(model: Path, *arguments: object) -> Cost:
    os.environ["MFA_ROOT_DIR"] = str(model.with_name("root").resolve())
    return measure("mfa", *arguments, "--clean", "--num_jobs", 1)
