"""The random rooms, noises and distortions of training_noise = "simulated". None of them is a recording."""

import math
from functools import cache

import numpy as np

from linwave.augment.changing import CHANGING
from linwave.data.conditions import BABBLE, Condition
from linwave.data.environments import name_simulated_room

CONDITIONS = 500
RT60S, DRRS = (0.15, 1.1), (-9.0, 8.0)
SNRS = (-2.0, 22.0)
ROOM_SHARE, NOISY_SHARE = 0.5, 0.5  # of all conditions, and of the rooms
NOISES = {"random": 4, "pink": 1, BABBLE: 2} | dict.fromkeys(CHANGING, 2)  # with their odds
DISTORTIONS = {"": 30, "8khz": 1, "telephone": 1}
SIMULATED_SECONDS, MIN_COPIES, MAX_COPIES = 30_000, 2, 4


def simulated_copies(seconds: float) -> int:
    """Return how many noisy copies to make: more of little speech, or their noise is learnt by heart."""
    return int(np.clip(round(SIMULATED_SECONDS / seconds), MIN_COPIES, MAX_COPIES))


def draw_by_odds(odds: dict[str, int], rng: np.random.Generator) -> str:
    return str(rng.choice(np.repeat(list(odds), list(odds.values()))))


@cache
def simulated_conditions() -> tuple[Condition, ...]:
    rng = np.random.default_rng(0)

    def draw_condition() -> Condition:
        room = (
            name_simulated_room(rng.uniform(*RT60S), rng.uniform(*DRRS)) if rng.random() < ROOM_SHARE else ""
        )
        noisy = not room or rng.random() < NOISY_SHARE
        noise, snr = (
            (draw_by_odds(NOISES, rng), round(rng.uniform(*SNRS), 1)) if noisy else ("none", math.inf)
        )
        return Condition(noise, snr, room=room, distortion=draw_by_odds(DISTORTIONS, rng))

    return tuple(draw_condition() for _ in range(CONDITIONS))
