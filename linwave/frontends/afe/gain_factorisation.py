"""How much of the second Wiener filter to apply: most of it in pauses, little of it in speech."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from linwave.frontends.afe.lead_in import LeadIn
from linwave.util.compiled import kernel

IN_PAUSES, IN_SPEECH = 0.8, 0.1
STEP_UP, STEP_DOWN = 0.15, 0.3
SPEECH_MARGIN, UPDATE_MARGIN = 3.5, 10.0  # dB above the tracked SNR of pauses
SETTLING_FRAMES = 9
MIN_MAGNITUDE = 100.0  # a smaller sum of magnitudes changes nothing


def filter_shares(denoised: np.ndarray, noise: np.ndarray, lead_in: LeadIn) -> np.ndarray:
    """Map (frames, lines) magnitudes, the first stage's output and the second's noise, to (frames,)."""
    # The first stage runs two frames ahead of the second, so the second sees speech coming.
    ahead = sliding_window_view(np.pad(denoised.sum(axis=1), (0, 2), mode="edge"), 3)
    snrs = 20 / 3 * np.log10(np.maximum(ahead.prod(axis=1) / noise.sum(axis=1) ** 3, 1e-5))
    return lead_in.strip(_follow(lead_in.prepend(snrs), lead_in.prepend(ahead[:, 2] > MIN_MAGNITUDE)))


@kernel
def _follow(snrs: np.ndarray, audible: np.ndarray) -> np.ndarray:
    shares = np.empty(len(snrs))
    pause_snr, share = 0.0, IN_PAUSES
    for t in range(len(snrs)):
        gap = snrs[t] - pause_snr
        if t < SETTLING_FRAMES:
            pause_snr += gap / (t + 1)
        elif gap < UPDATE_MARGIN:
            pause_snr += gap * (0.05 if gap < 0 else 0.01)
        if audible[t]:
            share += STEP_UP if snrs[t] < pause_snr + SPEECH_MARGIN else -STEP_DOWN
            share = min(max(share, IN_SPEECH), IN_PAUSES)
        shares[t] = share
    return shares
