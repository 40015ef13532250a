"""Follow a loose transcript through a recording, a window at a time.

Stray speech may resemble any passage, so the search is free to jump back as well as forward, and no window
decides for good. What is out of order is dropped at the end.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from linwave.alignment.filler import PhoneLoop, RelativeScores
from linwave.alignment.graph import Freedom, Placed, TranscriptGraph, TranscriptPath
from linwave.alignment.results import AlignedUtterance
from linwave.alignment.transcript import TYPICAL_PHONE_FRAMES, GivenTranscript
from linwave.alignment.verdict import find_peaks
from linwave.decoder.weights import default_weights
from linwave.emissions.lazy import Matrix
from linwave.hmm.topology import STATES_PER_PHONE
from linwave.model.model import Model
from linwave.recognition.scorer import Scores
from linwave.recognition.search import Search
from linwave.recognition.windows import WINDOW, Span, Window

# The loose graph is searched with no beam: the right path may be far behind while some stray speech lasts.
STRICT_BEAM, EXACT_BEAM = 40.0, 200.0
CLEAN_SNR = 24.0  # dB
MIN_REACH = 50  # phones, beyond half as many again as the loop hears
SKIP_COST = 20.0  # in 10 s of audio
SKIP_COST_GROWTH = 4.0  # for each factor of e: a longer recording has more chances to mislead
FIRM_GAIN = 400.0  # of a run of tokens that is hardly chance: some seconds of clear speech
LOST_FRAMES = 100  # of stray speech, which make it worth looking through the whole transcript

# Skipped tokens still get times if they fit tolerably, or are few and have stray speech in their place.
MIN_PHONE_FRAMES, MAX_PHONE_FRAMES = 4, 50
FEW_TOKENS = 5
MIN_FIT = -0.7  # for each frame


class _Found(NamedTuple):
    """What a search of some scores found in a window."""

    scores: Matrix
    placed: list[Placed]
    sound: np.ndarray


@dataclass(eq=False)
class LooseSearch(Search[AlignedUtterance]):
    """Places a transcript's tokens, and leaves it to a subclass to `finish` with them.

    With `exact`, every token is placed, and nothing but pauses and tags lies between them.
    """

    model: Model
    loop: PhoneLoop
    transcript: GivenTranscript
    exact: bool
    placed: list[Placed] = field(default_factory=list)  # in order of time
    sound: np.ndarray = field(default_factory=lambda: np.zeros(0, np.float32))  # of each frame so far

    _strict: TranscriptGraph | None = None  # each pass over a window uses the same graph
    _unadapted: _Found | None = None
    _firm: int = 0  # the token after the last firm run
    _furthest: int = 0  # the last frame from which the search went back

    @property
    def position(self) -> int:
        """The next token."""
        return self.placed[-1].index + 1 if self.placed else 0

    def find_states(self, scores: Scores) -> np.ndarray | None:
        """Return a path that follows the transcript where it plainly fits, and elsewhere the phone loop.

        Adaptation triples the work, and hardly moves clean speech that is in no doubt. So that gets none.
        """
        relative = self._relative(scores)
        first_pass = not self._strict
        path, doubtful = self._strict_path(scores.analysis.window, relative)
        if first_pass and path and scores.analysis.snr > CLEAN_SNR and not (doubtful.any() or self.exact):
            self._unadapted = _Found(scores.parts[0], path.placed, relative.sound)
            return None
        found = path.states if path else relative.loop
        return self.loop.without_filler(np.where(doubtful, self.loop.filler, found), relative)

    def advance(self, scores: Scores) -> int:
        """Search a window, and return by how many frames the next one starts later, or earlier."""
        window = scores.analysis.window
        _, placed, sound = self._search(window, scores)
        self._strict = self._unadapted = None
        sounds = np.flatnonzero(np.diff(sound > 0, prepend=False, append=False)).reshape(-1, 2)
        settled = window.settle(_merge([(each.start, each.end) for each in placed], sounds.tolist()))
        kept = [each.shift(window.first) for each in placed if each.start < settled]
        firm = [run for run in self._split_runs(kept) if sum(each.gain for each in run) >= FIRM_GAIN]
        # A passage that was found by a jump may have begun in the last window, whose graph lacked it.
        jumped = firm and firm[0][0] is kept[0] and self._jumps(self.position, kept[0].index)
        if jumped and window.first > self._furthest:
            return self._go_back(window) - window.first
        self._firm = firm[-1][-1].index + 1 if firm else self._firm
        self.placed += kept
        settled = max(settled, kept[-1].end - window.first) if kept else settled
        before = self.sound[: window.first]
        silent = np.zeros(window.first - len(before), np.float32)
        self.sound = np.concatenate([before, silent, sound[:settled]], dtype=np.float32)
        return settled

    def _search(self, window: Window, scores: Scores) -> _Found:
        if self._unadapted and self._unadapted.scores is scores.parts[0]:
            return self._unadapted
        relative = self._relative(scores)
        path = self._best_path(window, relative)
        placed = self._place_skipped(path, relative, window.last) if path else []
        return _Found(scores.parts[0], placed, relative.sound)

    def _relative(self, scores: Scores) -> RelativeScores:
        weights = default_weights(scores.analysis.snr, len(scores.parts))
        return self.loop.relative(weights.combine(list(map(np.asarray, scores.parts))))

    def _best_path(self, window: Window, scores: RelativeScores) -> TranscriptPath | None:
        """Search strictly, and then loosely, which is slow, if that leaves the window in doubt."""
        path, doubtful = self._strict_path(window, scores)
        if self.exact or not doubtful.any():
            return path
        stray = np.flatnonzero(doubtful & (scores.sound > 0))
        located = self.transcript.locate(scores, stray, self.position) if len(stray) >= LOST_FRAMES else ()
        return self._loose_graph(window, scores, located).search(scores)

    def _strict_path(
        self, window: Window, scores: RelativeScores
    ) -> tuple[TranscriptPath | None, np.ndarray]:
        """Search the next tokens, with nothing skipped or stray. Return the frames that are in doubt too.

        Those reach from the first stretch to the last that the filler wins by more than a skip would cost.
        """
        if not self._strict:
            position, end = self.position, len(self.transcript) if window.last else None
            tokens = range(position, self.transcript.reach(position, window.frames // STATES_PER_PHONE))
            self._strict = self._graph(tokens, position, end)
        if self.exact:
            path = self._strict.search(scores, EXACT_BEAM) or self._strict.search(scores)
        else:
            path = self._strict.search(scores, STRICT_BEAM)
        doubtful = np.full(len(scores), path is None)
        deficits = path.deficits.tolist() if path and not self.exact else []
        if bad := list(find_peaks(deficits, self._skip_cost(window))):
            doubtful[bad[0][0] : bad[-1][1]] = True
        return path, doubtful

    def _loose_graph(
        self, window: Window, scores: RelativeScores, located: Collection[int]
    ) -> TranscriptGraph:
        """Return the graph of the tokens after the last one and the last firm run, and of those `located`."""
        reach = int(MIN_REACH + 1.5 * np.count_nonzero(np.diff(scores.loop // STATES_PER_PHONE)))
        tokens, transcript = set(located), self.transcript
        for start in (self._firm, self.position):
            tokens.update(range(transcript.reach(start, -MIN_REACH), transcript.reach(start, reach)))
        end, alone = len(transcript) if window.last else None, window.last and not self.placed
        return self._graph(tokens, self.position, end, Freedom(self._skip_cost(window), back=not alone))

    def _graph(
        self, tokens: Collection[int], start: int, end: int | None, freedom: Freedom | None = None
    ) -> TranscriptGraph:
        return TranscriptGraph.of(self.model, self.loop, self.transcript, tokens, start, end, freedom)

    def _skip_cost(self, window: Window) -> float:
        """Return the cost for the recording's length: the transcript's, until it is known to be more."""
        expected = TYPICAL_PHONE_FRAMES * self.transcript.num_phones(0, len(self.transcript))
        frames = max(window.first + window.frames, expected)
        return SKIP_COST + SKIP_COST_GROWTH * math.log(max(frames / 1000, 1))

    def _split_runs(self, placed: Sequence[Placed]) -> Iterator[Sequence[Placed]]:
        """Cut some tokens wherever the search jumped."""
        cuts = [n for n in range(1, len(placed)) if self._jumps(placed[n - 1].index + 1, placed[n].index)]
        return (placed[start:end] for start, end in pairwise([0, *cuts, len(placed)]) if end > start)

    def _jumps(self, position: int, index: int) -> bool:
        return index < position or self.transcript.num_phones(position, index) > 0

    def _go_back(self, window: Window) -> int:
        """Forget the end of the last window, and return the frame to search from."""
        start, self._furthest = max(window.first - WINDOW // 2, 0), window.first
        while self.placed and self.placed[-1].end > start:
            start = min(start, self.placed.pop().start)
        return start

    def _place_skipped(self, path: TranscriptPath, scores: RelativeScores, last: bool) -> list[Placed]:
        """Return the path's tokens, and those that it skipped but that can be given times."""
        found: list[Placed] = []
        index, frame = self.position, 0
        for each in path.placed:
            found += [*self._force(range(index, each.index), scores, frame, each.start), each]
            index, frame = each.index + 1, each.end
        if last:
            found += self._force(range(index, len(self.transcript)), scores, frame, len(scores))
        return found

    def _force(self, tokens: range, scores: RelativeScores, start: int, end: int) -> list[Placed]:
        """Place skipped tokens between two frames, if they are plausible there.

        A poor model, loud noise or a misheard word should cost a doubt, and not the words' times.
        """
        phones = self.transcript.num_phones(tokens.start, tokens.stop)
        if phones <= 0 or end - start < MIN_PHONE_FRAMES * phones:
            return []
        sound = np.count_nonzero(scores.sound[start:end]) / phones
        if sound > MAX_PHONE_FRAMES:
            return []
        graph = self._graph(tokens, tokens.start, tokens.stop)
        placed = path.placed if (path := graph.search(scores[start:end])) else []
        fit, frames = sum(each.fit for each in placed), sum(each.frames for each in placed)
        plausible = fit >= MIN_FIT * frames or (len(placed) <= FEW_TOKENS and sound >= MIN_PHONE_FRAMES)
        return [each.shift(start) for each in placed] if plausible else []


def _merge(*lists: Sequence[Sequence[int]]) -> list[Span]:
    """Join the stretches of frames that overlap."""
    spans: list[Span] = []
    for start, end in sorted(tuple(each) for stretches in lists for each in stretches):
        if spans and start < spans[-1].end:
            spans[-1] = spans[-1]._replace(end=max(end, spans[-1].end))
        else:
            spans.append(Span(start, end, ""))
    return spans
