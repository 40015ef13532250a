"""How far speech must stand out in a model's scores, to be accepted. The values are chosen on AN4's dev."""

from typing import NamedTuple


class Evidence(NamedTuple):
    speech: float  # for any speech, over the log-likelihood that free phones lose around it
    command: float  # for a command's own phones, in nats


# A model that has no estimate of the noise, and never trained in any, tells speech from it less clearly.
STRONG, WEAK = Evidence(1.5, 20.0), Evidence(0.2, 6.0)
