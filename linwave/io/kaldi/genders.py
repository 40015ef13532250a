"""A data directory's optional `spk2gender`: a line `<speaker> f` or `<speaker> m`, as in Kaldi."""

from collections.abc import Mapping
from pathlib import Path

from linwave.io.text import read_keyed
from linwave.util.atomic import atomic_write

FILE = "spk2gender"
GENDERS = {"f": "female", "m": "male"}


def read_genders(directory: Path) -> dict[str, str]:
    """Return "f" or "m" for each speaker who has one. Any other value, such as "u", stands for unknown."""
    rows = read_keyed(directory / FILE) if (directory / FILE).exists() else {}
    spellings = {*GENDERS, *GENDERS.values()}
    return {speaker: text[0].lower() for speaker, (_, text) in rows.items() if text.lower() in spellings}


def write_genders(directory: Path, genders: Mapping[str, str]) -> None:
    """Write the file, or remove it if no gender is known."""
    if not genders:
        (directory / FILE).unlink(missing_ok=True)
        return
    with atomic_write(directory / FILE) as file:
        file.writelines(f"{speaker} {genders[speaker]}\n" for speaker in sorted(genders))
