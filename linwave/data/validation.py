"""Check a whole data directory, its audio included."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from linwave.data.datadir import check_audio_exists, format_count, read_spk2utt
from linwave.data.folders import read_input
from linwave.util.errors import InputError

_MAX_FAULTS_SHOWN = 10


@dataclass(frozen=True)
class Summary:
    """What a valid data directory holds. `rates` counts the utterances at each sampling rate."""

    path: Path
    utterances: int
    speakers: int
    seconds: float
    rates: dict[int, int]
    words: int | None

    def __str__(self) -> str:
        minutes, seconds = divmod(round(self.seconds), 60)
        rates = " and ".join(f"{rate} Hz" for rate in sorted(self.rates))
        size = f"{format_count(self.utterances, 'utterance')}, {format_count(self.speakers, 'speaker')}"
        audio = f"{minutes // 60}:{minutes % 60:02}:{seconds:02} of audio at {rates}"
        words = "no transcripts" if self.words is None else format_count(self.words, "word")
        return f"{self.path}: {size}, {audio}, {words}"


def validate_data_dir(path: str | Path) -> Summary:
    """Check everything about a data directory or a folder of recordings, and decode all of its audio."""
    data = read_input(path, quiet=True)
    if any(utterance.transcript for utterance in data.utterances):
        data = read_input(path, need_text=True)
    if (spk2utt := data.path / "spk2utt").exists():
        stated = {key: speaker for key, (_, speaker) in read_spk2utt(spk2utt).items()}
        if differences := stated.items() ^ {(u.id, u.speaker) for u in data.utterances}:
            cause = f'disagrees with utt2spk about "{min(differences)[0]}"'
            raise InputError(f"{spk2utt}: {cause}: make it again from utt2spk, or delete it")
    check_audio_exists(data)
    seconds = 0.0
    rates: Counter[int] = Counter()
    faults = []
    for utterance in sorted(data.utterances, key=lambda utterance: utterance.scp_line):
        try:
            with utterance.open_reader() as reader:
                seconds += sum(map(len, reader.blocks(utterance.start, utterance.end))) / reader.rate
                rates[reader.rate] += 1
        except InputError as error:
            faults.append(str(error))
    if faults:
        shown = faults[:_MAX_FAULTS_SHOWN]
        if len(faults) > 1:
            shown.append(f"{data.path}: {len(faults)} of {len(data.utterances)} utterances cannot be read")
        raise InputError("\n".join(shown))
    speakers = len({u.speaker for u in data.utterances})
    words = None if data.utterances[0].words is None else sum(len(u.words or ()) for u in data.utterances)
    return Summary(data.path, len(data.utterances), speakers, seconds, dict(rates), words)
