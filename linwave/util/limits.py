"""How large an input may be. An input at a limit takes under 16 GB: docs/formats.md says how much."""

from pathlib import Path

from linwave.util.errors import InputError

HEADER_BYTES = 1 << 20
HEADER_CHUNKS = 1000
CHANNELS = 256
MIN_RATE, MAX_RATE = 1000, 768_000
RECORDING_HOURS = 100
SAMPLES_IN_MEMORY = 250_000_000  # 4.3 hours at 16 kHz
TRAINING_SECONDS = 120  # of one utterance: its trellis grows as the square of its length
TRAINING_WORDS = 2000  # of one utterance
TEXT_BYTES = 500_000_000  # after gzip is undone
TEXT_LINES = 10_000_000  # each takes up to 1,000 bytes once it is parsed
NGRAMS = 10_000_000
NGRAM_ORDER = 20
GRAPH_NODES = 200_000_000  # of triphones: a trigram has 16 for each n-gram, and higher orders more
GRAMMAR_ARCS = 2_000_000  # of a grammar of rules, once each use of a rule is written out
ARRAY_BYTES = 4_000_000_000  # all the arrays of one file
MATRIX_VALUES = 1 << 30  # an hour of frames with 2,900 columns
TABLE_LINE_BYTES = 1 << 26
SCORED_TOKENS = 1_000_000  # of one reference and its hypothesis
EDIT_CELLS = 4_000_000_000  # of a reference with alternatives: 63,000 tokens against as many
ALIGNMENT_FRAMES = 1 << 24  # 46 hours


def check_limit(name: str | Path, found: float, limit: int, unit: str, remedy: str) -> None:
    if found > limit:
        raise InputError(f"{name}: is past the limit of {limit:,} {unit}: {remedy}")
