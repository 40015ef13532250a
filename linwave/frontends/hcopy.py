"""HTK's own features, as HCopy computes them from a configuration.

This is no `FrontEnd`: its frames lie where the configuration puts them, and include their deltas.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache, partial

import numpy as np

from linwave.frontends.denoising import Denoising
from linwave.frontends.dsp.cepstra import cosines, lifter
from linwave.frontends.dsp.filter_banks import Spectrometer
from linwave.frontends.dsp.level import INT16_SCALE
from linwave.frontends.dsp.pieces import cut_recording
from linwave.frontends.plp import plp_cepstra
from linwave.io.audio.files import Audio
from linwave.io.htk.labels import TICKS
from linwave.io.htk.parameters import Kind
from linwave.util.errors import InputError
from linwave.util.long_arrays import Rows, find_range, map_blocks, map_pieces, split_blocks

BASES = ("MFCC", "PLP", "FBANK", "MELSPEC")
LOG_ZERO = -1e10  # HTK's logarithm of no energy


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

    @cached_property
    def kind(self) -> Kind:
        return Kind.parse(self.targetkind)

    def __call__(self, samples: Rows, rate: float) -> Rows:
        """Map (samples,) to (frames, dims): the static features, C0, the energy, and then their deltas."""
        spectrometer, _ = _create_spectrometer(self, rate)
        pieces = cut_recording(samples, rate, spectrometer.shift)
        statics = self._normalise(map_pieces(partial(self._analyse, rate=rate), pieces))
        return map_blocks(self._add_deltas, statics, self.deltawindow + self.accwindow + self.thirdwindow)

    def _analyse(self, samples: np.ndarray, rate: float) -> np.ndarray:
        """Map (samples,) to the static features."""
        spectrometer, centres = _create_spectrometer(self, rate)
        length = len(spectrometer.window)
        signal = np.asarray(samples, np.float32) * np.float32(INT16_SCALE)
        if self.adddither:
            signal += self.adddither * np.random.default_rng(len(signal)).uniform(-1, 1, len(signal))
        measured = spectrometer.measure(signal, max(1 + (len(signal) - length) // spectrometer.shift, 0))
        if self.denoise:
            measured = spectrometer.denoise(measured, self, Audio(samples, round(rate)), length / 2)
        return self._statics(measured[:, 1:], measured[:, :1], centres)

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
            cepstra = plp_cepstra(bands, centres, self.compressfact, self.lpcorder)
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


@lru_cache(maxsize=16)
def _create_spectrometer(options: HCopy, rate: float) -> tuple[Spectrometer, np.ndarray]:
    """Return the analysis at this rate, and the centres of its filters in Hz."""
    length, shift = (int(time * rate / TICKS + 1e-6) for time in (options.windowsize, options.targetrate))
    if length < 2:
        raise InputError(f"WINDOWSIZE is {options.windowsize:g}, which is under two samples at {rate:g} Hz")
    filters, centres = options._filters(length, rate)
    spectrometer = Spectrometer(
        window=(np.hamming(length) if options.usehamming else np.ones(length)).astype(np.float32),
        filters=filters.astype(np.float32),
        shift=shift,
        preemphasis=options.preemcoef,
        remove_mean=options.zmeansource,
        raw_energy=options.rawenergy,
        use_power=options.usepower,
    )
    return spectrometer, centres
