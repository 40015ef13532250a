"""Check a whole data directory, its audio or its features included."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from linwave.data.datadir import check_files_exist, format_count, read_spk2utt
from linwave.data.features.sets import count_columns
from linwave.data.features.utterance import FeatureUtterance
from linwave.data.folders import read_input
from linwave.frontends.grid import FRAME_SECONDS
from linwave.util.errors import InputError

_MAX_FAULTS_SHOWN = 10


@dataclass(frozen=True)
class Summary:
    """What a valid data directory holds. `rates` counts the utterances at each sampling rate.

    Where features were checked in the place of audio, `columns` is their number in a frame.
    """

    path: Path
    utterances: int
    speakers: int
    seconds: float
    rates: dict[int, int]
    words: int | None
    columns: int = 0

    def __str__(self) -> str:
        minutes, seconds = divmod(round(self.seconds), 60)
        rates = " and ".join(f"{rate} Hz" for rate in sorted(self.rates))
        size = f"{format_count(self.utterances, 'utterance')}, {format_count(self.speakers, 'speaker')}"
        content = f"audio at {rates}" if self.rates else f"features, {self.columns} a frame"
        length = f"{minutes // 60}:{minutes % 60:02}:{seconds:02} of {content}"
        words = "no transcripts" if self.words is None else format_count(self.words, "word")
        return f"{self.path}: {size}, {length}, {words}"


def validate_data_dir(path: str | Path, *, features: bool = False) -> Summary:
    """Check everything about a data directory or a folder of recordings, and decode all of its audio.

    With `features`, or if there is no wav.scp, it reads all of feats.scp instead.
    """
    features = features or (Path(path, "feats.scp").exists() and not Path(path, "wav.scp").exists())
    data = read_input(path, quiet=True, features=features)
    if any(utterance.transcript for utterance in data.utterances):
        data = read_input(path, need_text=True)
    if (spk2utt := data.path / "spk2utt").exists():
        stated = {key: speaker for key, (_, speaker) in read_spk2utt(spk2utt).items()}
        if differences := stated.items() ^ {(u.id, u.speaker) for u in data.utterances}:
            cause = f'disagrees with utt2spk about "{min(differences)[0]}"'
            raise InputError(f"{spk2utt}: {cause}: make it again from utt2spk, or delete it")
    check_files_exist(data)
    seconds, columns = 0.0, count_columns(data.utterances) if features else 0
    rates: Counter[int] = Counter()
    faults = []
    for utterance in sorted(data.utterances, key=lambda utterance: utterance.scp_line):
        try:
            if isinstance(utterance, FeatureUtterance):
                seconds += len(utterance.read(columns)) * FRAME_SECONDS
                continue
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
    return Summary(data.path, len(data.utterances), speakers, seconds, dict(rates), words, columns)
