"""What a configuration of Kaldi's, such as conf/mfcc.conf, asks of any front end."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass

from linwave.frontends import registry
from linwave.frontends.kaldi_programs import PROGRAMS
from linwave.io.configs import kaldi_name
from linwave.io.text import is_number
from linwave.util.errors import InputError

log = logging.getLogger(__name__)

# We always resample, and with no warp the warp's limits do nothing.
NO_EFFECT = (
    *("allow-downsample", "allow-upsample", "vtln-low", "vtln-high"),
    *("max-feature-vectors", "debug-mel", "print-args", "verbose"),
)
# These are taken only at Kaldi's default, unless the front end has them.
FIXED = {
    "frame-shift": ("10", "only mfcc, fbank and plp can leave the 10 ms grid"),
    "channel": ("-1", "channels are averaged, so pick one in wav.scp, as with sox's remix"),
    "min-duration": ("0", "remove short utterances from the data directory"),
    "output-format": ("kaldi", "use --htk-out DIR"),
    "round-to-power-of-two": ("true", "remove that line"),
    "vtln-warp": ("1", "there is no vocal tract length normalisation"),
    "vtln-map": ("", "there is no vocal tract length normalisation"),
}


@dataclass(frozen=True, kw_only=True)
class ProgramOptions:
    """What Kaldi's programs do before and after the front end."""

    sample_frequency: float = 0.0
    subtract_mean: bool = False


def sort_settings(
    settings: Mapping[str, str], name: str, front_end: type
) -> tuple[dict[str, object], ProgramOptions]:
    """Return the options of the front end `name`, with Kaldi's default for the edges, and the others.

    One file then serves all front ends: what is only for Kaldi's own is passed over, with a warning.
    """
    own, common = _names(front_end), _names(ProgramOptions)
    others = {key: value for key, value in settings.items() if key not in {*own, *common, *NO_EFFECT}}
    for key, (default, remedy) in FIXED.items():
        if _plain(value := others.pop(key, default)) != _plain(default):
            raise InputError(f"--{key}={value} is not supported: {remedy}")
    if unknown := sorted(others.keys() - set().union(*map(_names, PROGRAMS.values()))):
        raise InputError(f"neither Kaldi nor {name} has --{unknown[0]}: choose from {', '.join(sorted(own))}")
    if others:
        log.warning("The %s front end has no use for --%s", name, ", --".join(others))
    options: dict[str, object] = {"snip-edges": True} | {k: v for k, v in settings.items() if k in own}
    return options, registry.build(ProgramOptions, name, {k: v for k, v in settings.items() if k in common})


def _names(options: type) -> set[str]:
    return set(map(kaldi_name, registry.option_types(options)))


def _plain(value: str) -> str | float:
    return float(value) if is_number(value) else value.lower()
