"""Measure the figures of the manual, into docs/results. tools/make_figures.py then puts them in its pages.
A model's errors on real people have a command of their own: python -m tools.benchmarks.accuracy

DATA holds the inputs, of which each benchmark needs only some:

  an4/, timit_sample/   the corpora of egs/an4 and egs/timit
  arctic_slt/           flac/ and prompts.txt, of CMU ARCTIC's speaker slt
  LibriSpeech/          train-clean-5, dev-clean and test-clean; for `phones`, what its phones.sh needs
  CommonVoice/          validated.tsv and clips/, of the English delta of Common Voice 13
  SpeechCommands/       the test set of Speech Commands 0.02
  english/              lexicon.txt.gz and small.arpa.gz: CMUdict and a pruned trigram, of pocketsphinx-en-us
  noise/                baby, boat, cafe, fire, rain, street, train and wind, each a .flac file
  noise/everyday/       23 sounds of ESC-50, each a .flac file of eight clips end to end
  rooms/                booth.flac, office.flac and lecture.flac: impulse responses
  music.wav             reno_project-system.wav, of Debian's asterisk-moh-opsound-wav

WORK keeps each finished step, so a benchmark that was stopped goes on from there. After a change to linwave,
its own work is done again in a new folder, and that of its peers is kept. Kaldi needs KALDI_ROOT, and its
programs on PATH. `speed` needs irstlm there too, and the other peers need:

  pip install jiwer pocketsphinx transformers pyrnnoise==0.4.5 noisereduce
"""

import argparse
from importlib import import_module
from pathlib import Path

from tools.benchmarks.recipes import RUNS
from tools.benchmarks.results import RESULTS
from tools.benchmarks.workspace import Workspace

SPEED_PARTS = "text", "features", "front-ends", "commands", "recognition", "python", "recipe", "training"
# The module and the function of each.
BENCHMARKS = {
    "an4": "recognition.measure_an4",
    "librispeech": "recognition.measure_librispeech",
    "alignment": "alignment.measure_boundaries",
    "loose-transcripts": "transcripts.measure_loose_transcripts",
    "pronunciations": "transcripts.measure_pronunciations",
    "denoising": "denoising.measure_denoising",
    "enhancement": "denoising.measure_enhancement",
    "classification": "recipes.measure_classification",
    "pasted": "pasted.measure_pasted",
    "speed": "speed.run",
    **{f"speed-{part}": "speed.run_part" for part in SPEED_PARTS},
    **dict.fromkeys(RUNS, "recipes.measure_recipe"),
}


def main() -> None:
    parser = argparse.ArgumentParser(
        "python -m tools.benchmarks", description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("data", metavar="DATA", type=Path)
    parser.add_argument("work", metavar="WORK", type=Path)
    parser.add_argument("names", metavar="BENCHMARK", nargs="+", choices=BENCHMARKS, help="%(choices)s")
    parser.add_argument("--results", metavar="DIR", type=Path, default=RESULTS, help="default: docs/results")
    given = parser.parse_args()
    for name in given.names:
        module, function = BENCHMARKS[name].split(".")
        run = getattr(import_module(f"tools.benchmarks.{module}"), function)
        run(Workspace(given.data.resolve(), given.work.resolve(), given.results, name))


if __name__ == "__main__":
    main()
