"""HTK's own features, as HCopy computes them from a configuration.

This is no `FrontEnd`: its frames lie where the configuration puts them, and include their deltas.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from linwave.frontends.denoising import Denoising, FilterBank, preemphasise, with_energy
from linwave.frontends.dsp.cepstra import all_pole_cepstra, cosines, levinson, lifter
from linwave.frontends.dsp.level import INT16_SCALE
from linwave.frontends.dsp.pieces import cut_recording
from linwave.frontends.plp import equal_loudness
from linwave.io.audio.files import Audio
from linwave.io.htk.labels import TICKS
from linwave.io.htk.parameters import Kind
from linwave.util.errors import InputError
from linwave.util.long_arrays import Rows, find_range, map_blocks, map_pieces, split_blocks

BASES = ("MFCC", "PLP", "FBANK", "MELSPEC")
LOG_ZERO = -1e10  # HTK's logarithm of no energy
BLOCK_FRAMES = 4096


@dataclass(frozen=True, kw_only=True)
class HCopy(Denoising):
    """The fields have the names and defaults of HTK's variables. Times are in 100 ns."""

    targetkind: str
    targetrate: float
    windowsize: float = 256_000.0
    zmeansource: bool = False
    adddither: float = 0.0
    preemcoef: float = 0.97
    usehamming: bool = True
    doublefft: bool = False
    usepower: bool = False
    numchans: int = 20
    lofreq: float = -1.0
    hifreq: float = -1.0
    warpfreq: float = 1.0
    warplcutoff: float = 0.0
    warpucutoff: float = 0.0
    numceps: int = 12
    ceplifter: int = 22
    cepscale: float = 1.0
    lpcorder: int = 12
    compressfact: float = 0.33
    rawenergy: bool = True
    enormalise: bool = True
    escale: float = 0.1
    silfloor: float = 50.0  # dB
    deltawindow: int = 2
    accwindow: int = 2
    thirdwindow: int = 2
    simplediffs: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        kind = self.kind
        cepstral = kind.base in ("MFCC", "PLP")
        most_ceps = {"MFCC": self.numchans, "PLP": self.lpcorder}.get(kind.base, self.numceps)
        orders = [letter in kind for letter in "DAT"]
        allowed = {
            "targetkind": (
                kind.base in BASES
                and kind.qualifiers <= set("EDATZCK" + "0" * cepstral)
                and orders == sorted(orders, reverse=True),
                f"one of {', '.join(BASES)}, with any of _E, _Z, _D, _D_A, _D_A_T and, for cepstra, _0",
            ),
            "targetrate": (10_000 <= self.targetrate <= TICKS, "from 10000 (1 ms) to 10000000"),
            "windowsize": (10_000 <= self.windowsize <= TICKS, "from 10000 (1 ms) to 10000000"),
            "preemcoef": (0 <= self.preemcoef <= 1, "from 0 to 1"),
            "numchans": (2 <= self.numchans <= 1000, "from 2 to 1000"),
            "lpcorder": (kind.base != "PLP" or 2 <= self.lpcorder <= self.numchans, "from 2 to NUMCHANS"),
            "numceps": (1 <= self.numceps <= most_ceps, "from 1 to NUMCHANS, or to LPCORDER for PLP"),
            "compressfact": (0 < self.compressfact <= 1, "above 0 and at most 1"),
            "warpfreq": (0.5 <= self.warpfreq <= 2, "from 0.5 to 2"),
        }
        for name in ("deltawindow", "accwindow", "thirdwindow"):
            allowed[name] = 1 <= getattr(self, name) <= 100, "from 1 to 100"
        for name, (holds, wanted) in allowed.items():
            if not holds:
                raise InputError(f"{name.upper()} is {getattr(self, name)}: it must be {wanted}")

    @property
    def kind(self) -> Kind:
        return Kind.parse(self.targetkind)

    def __call__(self, samples: Rows, rate: float) -> Rows:
        """Map (samples,) to (frames, dims): the static features, C0, the energy, and then their deltas."""
        length, shift = (int(time * rate / TICKS + 1e-6) for time in (self.windowsize, self.targetrate))
        if length < 2:
            raise InputError(f"WINDOWSIZE is {self.windowsize:g}, which is under two samples at {rate:g} Hz")
        analyse = partial(self._analyse, rate=rate, length=length, shift=shift)
        statics = self._normalise(map_pieces(analyse, cut_recording(samples, rate, shift)))
        return map_blocks(self._add_deltas, statics, self.deltawindow + self.accwindow + self.thirdwindow)

    def _analyse(self, samples: np.ndarray, rate: float, length: int, shift: int) -> np.ndarray:
        """Map (samples,) to the static features of frames of `length` samples, `shift` apart."""
        filters, centres = self._filters(length, rate)
        signal = np.asarray(samples, np.float32) * np.float32(INT16_SCALE)
        if self.adddither:
            signal = signal + self.adddither * np.random.default_rng(len(signal)).uniform(-1, 1, len(signal))
        frames = np.zeros((0, length))
        if len(signal) >= length:
            frames = sliding_window_view(signal, length)[::shift]
        blocks = np.array_split(frames, len(frames) // BLOCK_FRAMES + 1)
        measured = np.concatenate([self._measure(block.astype(float), filters) for block in blocks])
        if self.denoise:
            powers = np.append(1, np.full(self.numchans, 1 if self.usepower else 2))  # that give energies
            bank = FilterBank(with_energy(filters, self.preemcoef, self.rawenergy), length / 2, shift)
            measured = self.remove_noise(measured**powers, bank, Audio(samples, round(rate))) ** (1 / powers)
        return self._statics(measured[:, 1:], measured[:, :1], centres)

    def _measure(self, frames: np.ndarray, filters: np.ndarray) -> np.ndarray:
        """Map (frames, samples) to (frames, 1 + channels): the energy, and then the filters' outputs."""
        if self.zmeansource:
            frames = frames - frames.mean(axis=1, keepdims=True)
        shaped = preemphasise(frames, self.preemcoef)
        if self.usehamming:
            shaped *= np.hamming(frames.shape[1])
        spectra = np.abs(scipy.fft.rfft(shaped, 2 * len(filters) - 2)) ** (2 if self.usepower else 1)
        energy = np.square(frames if self.rawenergy else shaped).sum(axis=1)
        return np.column_stack([energy, spectra @ filters])

    def _statics(self, features: np.ndarray, energy: np.ndarray, centres: np.ndarray) -> np.ndarray:
        """Map the filters' (frames, channels) outputs and the (frames, 1) energy to the static features."""
        kind = self.kind
        if kind.base == "FBANK":
            features = np.log(np.maximum(features, 1))
        elif kind.base != "MELSPEC":
            cepstra = self._cepstra(np.maximum(features, 1), centres)
            features = np.roll(cepstra, -1, axis=1) if "0" in kind else cepstra[:, 1:]
        if "E" not in kind:
            return features
        return np.hstack([features, np.log(energy, out=np.full_like(energy, LOG_ZERO), where=energy > 0)])

    def _cepstra(self, bands: np.ndarray, centres: np.ndarray) -> np.ndarray:
        """Return C0 to C`numceps`."""
        if self.kind.base == "MFCC":
            cepstra = np.log(bands) @ cosines(self.numceps + 1, self.numchans).T * (2 / self.numchans) ** 0.5
        else:
            loudness = np.pad(
                (bands * equal_loudness(centres)) ** self.compressfact, ((0, 0), (1, 1)), "edge"
            )
            cepstra = all_pole_cepstra(*levinson(scipy.fft.irfft(loudness)[:, : self.lpcorder + 1]))
        return cepstra[:, : self.numceps + 1] * lifter(self.numceps + 1, self.ceplifter) * self.cepscale

    def _normalise(self, statics: Rows) -> Rows:
        """Over the utterance: _Z takes the mean from all but the energy, whose peak ENORMALISE makes 1."""
        kind = self.kind
        if not len(statics):
            return statics
        if "Z" in kind:
            sums = [block.sum(axis=0, dtype=float) for block in split_blocks(statics)]
            means = np.sum(sums, axis=0) / len(statics)
            if "E" in kind:
                means[-1] = 0
            statics = map_blocks(lambda block: block - means, statics)
        if "E" in kind and self.enormalise:
            _, peaks = find_range(statics)
            statics = map_blocks(partial(self._scale_energy, peak=peaks[-1]), statics)
        return statics

    def _scale_energy(self, statics: np.ndarray, peak: float) -> np.ndarray:
        below_peak = np.minimum(peak - statics[:, -1], self.silfloor * np.log(10) / 10)
        return np.column_stack([statics[:, :-1], 1 - self.escale * below_peak])

    def _add_deltas(self, statics: np.ndarray) -> np.ndarray:
        kind, columns = self.kind, [statics]
        for letter, reach in zip("DAT", (self.deltawindow, self.accwindow, self.thirdwindow), strict=True):
            if letter in kind:
                columns.append(self._deltas(columns[-1], reach))
        return np.hstack(columns, dtype=np.float32)

    def _deltas(self, features: np.ndarray, reach: int) -> np.ndarray:
        """Unlike Kaldi, HTK repeats the end frames afresh for each order."""
        steps, times = [reach] if self.simplediffs else range(1, reach + 1), np.arange(len(features))
        rises = [
            step
            * (features[np.minimum(times + step, len(times) - 1)] - features[np.maximum(times - step, 0)])
            for step in steps
        ]
        return np.sum(rises, axis=0) / (2 * sum(step**2 for step in steps))

    def _filters(self, length: int, rate: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the (lines, channels) triangles, and their centres in Hz."""
        size = 1 << (length - 1).bit_length() + self.doublefft
        spacing = TICKS / int(TICKS / rate + 1e-6) / size  # HTK drops the fraction of the sampling period
        low, high = max(self.lofreq, 0), self.hifreq if self.hifreq >= 0 else spacing * size / 2
        if low >= min(high, rate / 2):
            raise InputError(f"LOFREQ is {low:g}: it must be below HIFREQ, and below {rate / 2:g} Hz")
        edges = self._warped(np.geomspace(700 + low, 700 + high, self.numchans + 2) - 700)
        lines = np.arange(size // 2 + 1)
        mels, corners = np.log1p(lines * spacing / 700), np.log1p(edges / 700)
        filters = np.array([np.interp(mels, corners[c : c + 3], [0, 1, 0]) for c in range(self.numchans)]).T
        # HTK leaves out the line nearest to each limit, even where it lies inside.
        filters[
            (lines <= int(low / spacing + 0.5)) | (lines >= min(int(high / spacing + 0.5), size // 2))
        ] = 0
        return filters, edges[1:-1]

    def _warped(self, hertz: np.ndarray) -> np.ndarray:
        """Normalise the vocal tract's length: a straight line between the cut-offs, bent to keep the ends."""
        if self.warpfreq == 1:
            return hertz
        scale = 1 / self.warpfreq
        bends = np.array([self.warplcutoff, self.warpucutoff]) * 2 / (1 + scale)
        before, after = ([hertz[0], *inner, hertz[-1]] for inner in (bends, scale * bends))
        if min(np.diff(before).min(), np.diff(after).min()) < 0 or bends[0] == bends[1]:
            raise InputError("WARPFREQ needs WARPLCUTOFF and WARPUCUTOFF well between LOFREQ and HIFREQ")
        return np.interp(hertz, before, after)
