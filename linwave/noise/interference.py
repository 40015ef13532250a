"""Add to an utterance's steady noise whatever else the audio gives evidence of: echoes, and transients.

Each is one more variance in the separator's sum. Dry speech in steady noise gets none of them.
"""

from dataclasses import replace

import numpy as np

from linwave.noise.reverberation import Room
from linwave.noise.separation import Environment, Separator
from linwave.noise.transients import CLICKS, SUSTAINED, Transient

EVIDENCE_FLOOR = 0.15  # of the mean speech spectrum: explaining what is fainter earns nothing
EVIDENCE_STACKS = 100  # or up to twice that, since every utterance pays for the test
# With no steady noise over it, speech shows more that the mixture cannot explain, such as breaths and lips.
CLEAN_SNRS, CLEAN_STRICTNESS = (20.0, 28.0), (1.0, 1.7)
ITERATIONS, M_STEPS, STRIDE = 2, 3, 3


def with_interference(
    separator: Separator, env: Environment, hertz: np.ndarray, swell_evidence: float
) -> Environment:
    """Go on from a steady environment by EM, or return it as it is. `hertz` are the bands' centres.

    Noise that swells and fades is modelled if it gains `swell_evidence` nats for each stack.
    """
    energies = separator.energies
    room = Room.heard_in(energies, env.noise[0], hertz)
    sustained = replace(SUSTAINED, min_evidence=swell_evidence)
    found = evident(separator, env, [CLICKS, sustained, *([room] if room else [])])
    transients = {source: variance for source, variance in found.items() if isinstance(source, Transient)}

    def completed(env: Environment) -> Environment:
        late = room.guess(energies, env.noise) if room and room in found else 0.0
        return replace(env, late=late, transient=sum(transients.values(), 0.0))

    if not found:
        return env
    env = completed(env)
    for _ in range(ITERATIONS):
        posteriors = separator.e_step(env, STRIDE)
        for _ in range(M_STEPS):
            slopes = separator.slopes(env, posteriors)
            transients = {kind: kind.updated(v, slopes[:, 0], env.noise) for kind, v in transients.items()}
            env = completed(separator.steady_step(env, slopes))
    return env


def evident(
    separator: Separator, env: Environment, sources: list[Room | Transient]
) -> dict[Room | Transient, np.ndarray]:
    """Return the sources that pass a likelihood-ratio test, each with a first guess at its variance.

    A long cry looks a little like an echo. So the best source is taken first, and the rest must add to it.
    """
    energies = separator.energies
    stride = max(separator.speech.shape[1], len(energies) // EVIDENCE_STACKS)
    speech = np.tensordot(np.exp(separator.logweights), separator.speech[:, 0], 1)
    floor = np.float32(EVIDENCE_FLOOR * env.gain) * env.channel * speech
    floored = replace(separator, energies=energies + floor)

    def loglike(variance: np.ndarray | float) -> float:
        tried = replace(env, noise=env.noise + floor, transient=variance)
        return floored.e_step(tried, stride).loglike / len(energies[::stride])

    snr = 10 * np.log10(energies.mean(axis=0) / env.noise).mean()
    strictness = np.interp(snr, CLEAN_SNRS, CLEAN_STRICTNESS)
    needed = {s: s.min_evidence * (strictness if isinstance(s, Transient) else 1) for s in sources}
    found: dict[Room | Transient, np.ndarray] = {}
    while sources:
        known = sum(found.values(), 0.0)
        guesses, before = {s: s.guess(energies, env.noise + known) for s in sources}, loglike(known)
        margins = {s: loglike(known + guess) - before - needed[s] for s, guess in guesses.items()}
        if sources := sorted((s for s in sources if margins[s] > 0), key=margins.__getitem__):
            best = sources.pop()
            found[best] = guesses[best]
    return found
