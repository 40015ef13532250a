"""A model's word error in rooms, in changing noises, at 8 kHz and after clipping, by `linwave transcribe`.

Usage: python tools/benchmarks/rooms.py MODEL_DIR DATA_DIR WORK_DIR ROOM,... NOISE,... [CONDITION...]

Each room is tested alone, and the first also with pink noise at 12 dB. The noises are at 6 dB.
A CONDITION is named as in the table, such as quiet or fire_6. If there are any, only those are tested.
"""

import sys
from pathlib import Path

from measure import Cost, measure

import linwave
from linwave.data.conditions import Condition, parse_conditions
from linwave.data.speech import SpeechSet, write_noisy_set

Options = tuple[str, ...]  # a recipe's --noises and --snrs, and then any --rooms and --distortions


def option_groups(rooms: str, noises: str) -> list[Options]:
    first = rooms.partition(",")[0]
    return [
        ("pink", "quiet", rooms),
        ("pink", "12", first),
        (noises, "6"),
        ("pink", "quiet", "", "8khz,clip10"),
    ]


def table_conditions(rooms: str, noises: str) -> list[Condition]:
    """Return quiet, and the others of the groups but for dry pink noise."""
    found = dict.fromkeys(c for group in option_groups(rooms, noises) for c in parse_conditions(*group))
    return [c for c in found if c.environment or c.source != "pink"]


def transcribed(model: str | Path, data: Path, work: Path) -> tuple[float, Cost]:
    """Return the word error, and what one job took."""
    cost = measure("linwave", "transcribe", "--nj", 1, model, data)
    (work / "hyp").write_text(cost.output)
    return linwave.score_files(data / "text", work / "hyp").rate, cost


def main(model: str, data: Path, work: Path, rooms: str, noises: str, *chosen: str) -> None:
    work.mkdir(parents=True, exist_ok=True)
    print("condition", "word error, %", "CPU s", "peak MB", sep="\t")
    for condition in table_conditions(rooms, noises):
        name = condition.suffix[1:] or "quiet"
        if chosen and name not in chosen:
            continue
        own = data if condition.quiet else write_noisy_set(SpeechSet.read(data), condition, work, 1)
        error, cost = transcribed(model, own, work)
        cells = f"{error:.1f}", f"{cost.cpu:.1f}", round(cost.megabytes)
        print(name, *cells, sep="\t", flush=True)


if __name__ == "__main__":
    if len(sys.argv) < 6:
        sys.exit(__doc__)
    main(sys.argv[1], Path(sys.argv[2]), Path(sys.argv[3]), *sys.argv[4:])
