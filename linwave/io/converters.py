"""The programs that an scp file may run, whoever wrote it, and the arguments that each may have.

These forms only read files and write to standard output. Whatever is not listed may write a file, load code
or reach a network. Arguments are matched with a NUL after each, for which a space stands in the patterns.
"""

import re
from collections.abc import Sequence

KALDI_PROGRAMS = "wav-copy", "wav-reverberate"


def _one_of(patterns: str) -> str:
    return f"(?:{'|'.join(patterns.split())})"


# No option, address or command, and no playlist, which could lead to one.
_FILE = r"(?![-@]|/dev/stdout |[\w+,.-]+:|[^ ]*\.(?i:m3u8?|pls) )[^| ]+"
_INPUT = f"(?:-|{_FILE})"

# sox takes the last file before the first effect for its output, and expands wildcards itself.
_SOX_INPUT = rf"(?:-[np]?|(?=[^ ]*[./])(?![^ ]*[*?[{{]){_FILE})"
_SOX_TYPE = _one_of(
    r"wav wavpcm sph nist flac mp3 ogg aif[fc]? au caf w64 gsm vox sox raw [suf]\d+ [su][bwl] al"
)
_SOX_OPTION = _one_of(
    r"-[DGRqmMBLxsuUA1248] -V\d? --no-dither --guard --ignore-length --norm(?:=[-\d.]+)? "
    rf"(?:-t\x00?|--type[=\x00])\.?(?i:{_SOX_TYPE}) "
    r"(?:-[rcbvC]\x00?|--(?:rate|channels|bits|vol|volume)[=\x00])[-\d.e]+k? "
    r"(?:-e\x00?|--(?:encoding|endian|combine)[=\x00])[a-z-]+"
)
_SOX_EFFECT = _one_of(
    "bandpass bandreject bass channels compand dcshift dither downsample echo equalizer fade gain highpass "
    "loudness lowpass norm overdrive pad pitch rate remix reverb reverse silence sinc speed swap tempo "
    "treble trim upsample vad vol"
)
_SOX_SETTING = r"(?:-[a-zA-Z]?|[hlpqt]|amplitude|power|dB|[-+=]?[\d.][-+=\w.,:@%]*)"

_FFMPEG_FORMAT = _one_of(
    r"wav flac mp3 ogg aiff au w64 aac amr mp4 mov matroska [suf]\d+(?:le|be)? mulaw alaw"
)
_FFMPEG_FILTER = r"(?:aformat|aresample|atempo|atrim|highpass|lowpass|pan|volume)(?:=[\w.=:|+*<-]+)?"
_FFMPEG_OPTION = _one_of(
    r"-(?:y|n|vn|sn|dn|nostdin|nostats|hide_banner|bitexact) "
    r"-(?:v|loglevel|ar|ac|ab|b:a|ss|t|to|map|map_channel|map_metadata|acodec|c:a|codec:a|sample_fmt|threads)"
    r"\x00[-+\w.:?]+ "
    rf"-f\x00{_FFMPEG_FORMAT} -(?:af|filter:a)\x00{_FFMPEG_FILTER}(?:,{_FFMPEG_FILTER})*"
)

_SPH2PIPE_OPTIONS = r"(?:-[pua] |-[fcts] ?[\w.:]+ )*+"
# These replace the files that they are given, unless they are told to write to standard output.
_TO_STDOUT = r"(?=(?:[^ ]* )*(?:-[a-zA-Z]*c[a-zA-Z]*|--stdout|--to-stdout) |(?:-[^ ]* )*\Z)"
_FLAC_OPTION = _one_of(
    r"-[cdsfF]+ --(?:decode|stdout|silent|totally-silent|force) --(?:skip|until)=[-+\d.:]+"
)
_GZIP_OPTION = _one_of("-[cdfq]+ --stdout --to-stdout --decompress")

_KALDI_INPUT = r"(?:-|(?!-|/dev/stdout |[^./ ]*:)[^| ]+)"  # with any offset, but no table
_KALDI_OPTION = _one_of(
    r"--(?:shift-output|normalize-output|multi-channel-output|print-args|verbose|volume|duration|snrs|start-times"
    r"|input-wave-channel|rir-channel|noise-channel)(?:=[-+\w.,]*)?"
)

_FORMS = {
    "sox": (
        rf"(?:(?:{_SOX_OPTION} )*+{_SOX_INPUT} )+(?:{_SOX_OPTION} )*+(?:-p?|/dev/stdout) "
        rf"(?:{_SOX_EFFECT} (?:{_SOX_SETTING} )*)*"
    ),
    "ffmpeg": (
        rf"(?:{_FFMPEG_OPTION} |-i (?:{_INPUT}|pipe:0?) )+(?:-|pipe:1?|/dev/stdout) (?:{_FFMPEG_OPTION} )*"
    ),
    "sph2pipe": f"{_SPH2PIPE_OPTIONS}{_FILE} {_SPH2PIPE_OPTIONS}",
    "flac": f"{_TO_STDOUT}(?:{_FLAC_OPTION} |{_INPUT} )+",
    "opusdec": rf"(?:--(?:quiet|force-wav|no-dither|float) |--rate \d+ )*{_INPUT} - ",
    "mpg123": rf"(?:-[qm01] |-r \d+ )*-w - (?:-[qm01] |-r \d+ )*{_INPUT} ",
    "lame": f"(?:--(?:quiet|silent|decode) )+{_INPUT} - ",
    "shorten": f"-x {_INPUT} - ",
    "unzip": f"-p {_FILE} {_FILE} ",
    **dict.fromkeys(("cat", "zcat", "bzcat", "xzcat"), f"(?:{_INPUT} )*"),
    **dict.fromkeys(
        ("gzip", "gunzip", "bzip2", "bunzip2", "xz", "unxz"), f"{_TO_STDOUT}(?:{_GZIP_OPTION} |{_INPUT} )*"
    ),
    **dict.fromkeys(
        KALDI_PROGRAMS,
        rf"(?:{_KALDI_OPTION} |--(?:impulse-response|additive-signals)=[^| ]* )*{_KALDI_INPUT} - ",
    ),
}


def is_known(name: str) -> bool:
    return name in _FORMS


def is_safe_form(name: str, arguments: Sequence[str]) -> bool:
    """Tell whether the arguments of a known program are in one of its safe forms."""
    form = _FORMS[name].replace(" ", "\0")
    return bool(re.fullmatch(form, "".join(f"{argument}\0" for argument in arguments)))
