"""What the speed benchmark times. A test fails if a command, a step or a public function has no case.

A command is a line of bash, in the folder of its inputs. $ROOT is this repository, and $DATA the benchmarks'.
"""

import shutil
from dataclasses import dataclass

from tools.benchmarks.speed.inputs import (
    CLIPS,
    CORPUS,
    LINES,
    ONE_LINE,
    RECORDING,
    SEGMENTS,
    SENTENCES,
    TEXT,
    UNKNOWN_WORDS,
    WORDS,
    Input,
)

Peer = tuple[str, str]  # its name and its command


@dataclass(frozen=True)
class Case:
    """The `title` has each command or function in backquotes. A command counts for the function behind it."""

    title: str
    input: Input
    command: str  # or a Python expression, for call.py
    peers: tuple[Peer, ...] = ()
    goal: str = ""  # on the large input

    @property
    def is_python(self) -> bool:
        return self.command.startswith("linwave.")


@dataclass(frozen=True)
class Part:
    name: str
    scale: int  # of its small inputs
    cases: tuple[Case, ...]


def jiwer(stem: str) -> tuple[Peer]:
    return (("jiwer", f"jiwer -r {stem}.ref.plain -h {stem}.hyp.plain"),)


def kaldi(command: str) -> tuple[Peer]:
    return (("Kaldi", command),)


def sphinx(arguments: str) -> tuple[Peer]:
    return (("PocketSphinx", f'"$PYTHON" "$ROOT/tools/benchmarks/speed/sphinx.py" {arguments}'),)


def as_kaldi(kind: str, options: str, input: Input, goal: str) -> Case:
    """Return the case of one of Kaldi's own kinds of features."""
    tables = f"{options} scp:{'clips/wav.scp' if input is CLIPS else 'long.scp'}"
    ours = f"linwave compute-feats --type {kind} --snip-edges=true {tables} ark:{kind}.ark"
    title = " ".join(["`compute-feats`", kind, *options.split()]) + ", of clips" * (input is CLIPS)
    return Case(title, input, ours, kaldi(f"compute-{kind}-feats {tables} ark:peer.ark"), goal)


def front_end(options: str, goal: str = "") -> Case:
    command = f"linwave compute-feats {options} scp:long.scp ark:out.ark"
    return Case(f"`compute-feats` {options.removeprefix('--type ')}", RECORDING, command, goal=goal)


def step(title: str, script: str, arguments: str) -> Case:
    return Case(title, CORPUS, f'"$ROOT/steps/{script}.sh" {arguments}')


IRSTLM = (("IRSTLM", "irstlm tlm -tr=text.marked -n=3 -lm=msb -ps=no -o=peer.arpa"),)
# It needs its pretrained models: mfa model download acoustic english_us_arpa, and the same for dictionary.
MONTREAL = (("Montreal", "mfa align --clean --single_speaker speech english_us_arpa english_us_arpa mfa"),)
ALIGNERS = sphinx("speech align") + (MONTREAL if shutil.which("mfa") else ())
WITH_TRIGRAM = "linwave transcribe english speech --lm small.arpa"
NOISY = "--noises pink --snrs quiet,6"
SYSTEMS = f'--systems mfcc --conf "$ROOT/egs/timit/conf" {NOISY}'
CLASSIFIERS = f"--systems wave,mfcc {NOISY}"
SETS = "data/train data/dev data/test"
RECIPE = f'"$ROOT/egs/timit/run.sh" --corpus corpus --partial --work . --systems mfcc {NOISY}'

# fmt: off
_TEXT = (
    Case("`score`, one utterance", ONE_LINE,
         "linwave score line.ref line.hyp", jiwer("line"), "5, and 250 MB"),
    Case("`score`", LINES, "linwave score lines.ref lines.hyp", jiwer("lines"), "1"),
    Case("`make-lm`", TEXT, "linwave make-lm text.txt made.arpa", IRSTLM, "1, and 300 MB"),
    Case("`transcribe` 3 s with that --lm", TEXT, "linwave transcribe english one --lm made.arpa",
         sphinx("one lm made.arpa"), "2,000 MB"),
)

_COMMANDS = (
    Case("`transcribe` --phrases, of all the words", WORDS,
         "linwave transcribe english words --phrases all.txt",
         sphinx("words jsgf all.jsgf"), "2"),
    Case("`transcribe` --grammar, of ten words", WORDS, "linwave transcribe english words --grammar ten.jsgf",
         sphinx("words jsgf ten.jsgf"), "2"),
)

_FEATURES = (
    as_kaldi("mfcc", "", CLIPS, "1.5"),
    *(as_kaldi(kind, "", RECORDING, "0.5, and 400 MB") for kind in ("mfcc", "fbank", "plp")),
    *(as_kaldi(kind, "--dither=0", RECORDING, "1") for kind in ("mfcc", "fbank", "plp")),
    front_end("--type afe", "400 MB"),
    front_end("--type denoised", "400 MB"),
    Case("`copy-feats`", RECORDING, "linwave copy-feats --compress=true ark:fbank.ark ark:out.ark",
         kaldi("copy-feats --compress=true ark:fbank.ark ark:peer.ark")),
    Case("`compute-cmvn-stats`", RECORDING, "linwave compute-cmvn-stats ark:fbank.ark ark:out.ark",
         kaldi("compute-cmvn-stats ark:fbank.ark ark:peer.ark")),
    Case("`validate-data`", CLIPS, "linwave validate-data clips",
         kaldi("wav-to-duration --read-entire-file scp:clips/wav.scp ark:peer.ark")),
    Case("make_feats.sh: `step feats-part` and `step join-feats`", CLIPS, '"$ROOT/steps/make_feats.sh" clips',
         kaldi("compute-mfcc-feats scp:clips/wav.scp ark:- | copy-feats --compress=true ark:- ark:peer.ark")),
)

_FRONT_ENDS = (
    *(front_end(f"--type {name}") for name in ("dct", "jrasta", "pmvdr", "pncc", "separated", "vts")),
    front_end("--type wdftc"),
    front_end("--type fbank --denoise=true"),
    front_end("--TARGETKIND=MFCC_0_D_A --TARGETRATE=100000"),
)

_RECOGNITION = (
    Case("`transcribe` --lm", SENTENCES, WITH_TRIGRAM, sphinx("speech lm small.arpa")),
    Case("`transcribe` --lm, with lattices", SENTENCES,
         f"{WITH_TRIGRAM} --format json --confidence --nbest 10 --lattices ark:lattices"),
    Case("`transcribe` --words, guessing them", UNKNOWN_WORDS,
         "linwave transcribe english one --words unknown.txt"),
    Case("`transcribe` --format srt", RECORDING,
         'linwave transcribe english long.wav --lm "$DATA/an4/etc/an4.lm" --format srt'),
    Case("`align`", SENTENCES, "linwave align english speech times --format textgrid", ALIGNERS),
    Case("`enhance`", RECORDING, "linwave enhance english long.wav clean.wav"),
    Case("`train-prior`", SENTENCES, "linwave train-prior speech prior.npz"),
)

_PYTHON = (
    Case("`linwave.transcribe`, with lm", SENTENCES,
         'linwave.transcribe("english", "speech", lm="small.arpa")'),
    Case("`linwave.transcribe`, with phrases", WORDS,
         'linwave.transcribe("english", "words", phrases="ten.txt")'),
    Case("`linwave.align`", SENTENCES, 'linwave.align("english", "speech")'),
    Case("`linwave.enhance`", RECORDING, 'linwave.enhance("english", samples, rate=rate)'),
    Case("`linwave.features`", RECORDING, 'linwave.features("mfcc", samples, rate=rate)'),
    Case("`linwave.denoise`", RECORDING,
         "linwave.denoise(np.ones((len(samples) // 160, 40)), samples, rate=rate, "
         "filters=np.eye(40).repeat(5, axis=0))"),
    Case("`linwave.PhoneClassifier`", RECORDING,
         "linwave.PhoneClassifier().fit(x := samples.reshape(-1, 1600), np.arange(len(x)) % 3).predict(x)"),
    Case("`linwave.load_model`, `linwave.front_ends` and `linwave.allow_commands`", RECORDING,
         'linwave.load_model("english"), linwave.front_ends(), linwave.allow_commands(False)'),
)

_RECIPE = (
    Case("`recipe`, which reads no input", CORPUS, "linwave recipe timit own"),
    Case("`step prepare-data`", CORPUS, '"$ROOT/egs/timit/local/prepare_data.sh" corpus data 48 core true'),
    step("`step make-lang`", "make_lang", "--grammar bigram --unit phone --pauses false "
         "--fold data/local/scoring.map data/local/lexicon.txt data/train lang"),
    Case("`step check` and `step estimate`", CORPUS,
         f"linwave step check {SYSTEMS}; linwave step estimate {SYSTEMS} . lang {SETS}"),
    step("`step add-noise`", "add_noise", f"{NOISY} data/dev data/test data"),
    step("`step features`", "compute_feats", f"{SYSTEMS} {SETS} feats"),
    step("`step train`, the initial GMMs", "init_gmms", f"{SYSTEMS} data/train lang exp"),
    step("`step train`", "train_hmms", f"{SYSTEMS} data/train lang exp"),
    step("`step decode`", "decode", f"{SYSTEMS} data/dev data/test exp"),
    step("`step report`", "report", "--systems mfcc exp ."),
    Case("A recipe again, with nothing to do but its report", CORPUS, RECIPE),
    Case("`step export-decodes`", CORPUS, "linwave step export-decodes exp/mfcc/decode_test"),
    Case("`step study`", CORPUS, "linwave step study figures.tsv exp study"),
    Case("`step store-feats`", CORPUS,
         f"linwave step store-feats {SYSTEMS} --out kaldi --train data/train --exp exp feats"),
    Case("`step subset`", CORPUS, "linwave step subset data/train half 50"),
    Case("`step resample`", CORPUS, "linwave step resample data/train narrow 8000"),
    Case("`step job`, which reads no input", CORPUS,
         'linwave step --cmd "$KALDI_ROOT/egs/wsj/s5/utils/parallel/run.pl" job true'),
    Case("`step pack-model`, of english", CORPUS, "linwave step pack-model english packed"),
    Case("`train`", CORPUS, "linwave train data/train model --lexicon data/local/lexicon.txt --dev data/dev"),
    Case("`step fit-verifier`", CORPUS, "linwave step fit-verifier model data/dev --phrases 160"),
    Case("`info`", CORPUS, "linwave info model"),
    Case("`export-mmf`", CORPUS, "linwave export-mmf exp/mfcc/model htk"),
    Case("`train-pdfs`", CORPUS, "linwave train-pdfs data/train ark:kaldi/ali/mfcc/pdfs.ark pdfs"),
    Case("`compute-loglikes`", CORPUS, "linwave compute-loglikes pdfs data/train ark:loglikes.ark"),
    Case("`explore`", SEGMENTS, "linwave explore segments manifolds"),
    step("`step classify labels`", "classify/check_labels",
         f"--lexicon data/local/lexicon.txt {SETS} classes"),
    Case("`step classify check` and `step classify estimate`", CORPUS,
         f"linwave step classify check {CLASSIFIERS}; linwave step classify estimate {CLASSIFIERS} classes"),
    step("`step classify features`", "classify/compute_feats", f"{CLASSIFIERS} classes"),
    step("`step classify train`", "classify/train_gmms", f"{CLASSIFIERS} classes"),
    step("`step classify answer`", "classify/classify", f"{CLASSIFIERS} classes"),
    step("`step classify alternatives`", "classify/alternatives", f"{CLASSIFIERS} classes"),
    step("`step classify six-phones`", "classify/six_phones", "--phones s,iy,r classes"),
    step("`step classify report`", "classify/report", "--systems wave,mfcc classes classes/report"),
)
# fmt: on

PARTS = {
    part.name: part
    for part in (
        Part("recipe", 1, _RECIPE),
        Part("features", 10, _FEATURES),
        Part("recognition", 1, _RECOGNITION),
        Part("text", 10, _TEXT),
        Part("commands", 10, _COMMANDS),
        Part("front-ends", 1, _FRONT_ENDS),
        Part("python", 1, _PYTHON),
    )
}

# The functions that a command only passes its arguments to.
FUNCTIONS = {
    "compute_cmvn_stats": "compute-cmvn-stats",
    "compute_feats": "compute-feats",
    "compute_loglikes": "compute-loglikes",
    "copy_feats": "copy-feats",
    "copy_recipe": "recipe",
    "enhance_files": "enhance",
    "explore": "explore",
    "export_mmf": "export-mmf",
    "make_lm": "make-lm",
    "score_files": "score",
    "train": "train",
    "train_pdfs": "train-pdfs",
    "train_prior": "train-prior",
    "validate_data_dir": "validate-data",
    "write_aligned": "align",
}
