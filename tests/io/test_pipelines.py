"""Which commands of a wav.scp run."""

import os
import shlex
import subprocess
from pathlib import Path

import numpy as np
import pytest

import linwave
from linwave.io.audio.files import Audio, write_wav
from linwave.io.kaldi.pipes import ALLOW_COMMANDS, check_listed, find_command_files, is_converter, run_command
from linwave.util.errors import InputError
from tests import toy

RUN = [
    "cat 'take 1.wav' | sox --vol 0.5 -t wav - -R -t wav - speed 0.9 remix 1 2>/dev/null",
    r"sox -R -m a.wav take\ 1.wav -r 8k -e signed-integer -b16 -t .wav - trim 0 =0.1 gain -n -3",
    "gzip < a.wav | gunzip -c | wav-copy - -",
    "cat a.wav | wav-reverberate --impulse-response='sox -D a.wav -t wav - trim 0 9s |' - -",
    """wav-reverberate --additive-signals='wav-reverberate --duration=1 "cat a.wav |" - |,a.wav' """
    "--snrs='20,10' --start-times=0,0 a.wav -",
]
ACCEPTED = [
    "/another/machine/tools/sph2pipe_v2.5/sph2pipe -f wav -p -c 2 sw02001.sph",
    "flac -cd --silent --skip=0:01.5 a.flac",
    "ffmpeg -v 8 -i talk.m4a -ar 16000 -ac 1 -af 'pan=mono|c0=c1' -f wav -acodec pcm_s16le - </dev/null",
    "wav-copy data/wav.ark:18 -",
    "unzip -p corpus.zip a/b.wav",
]
REFUSED = [
    "touch ran",
    "cat a.wav; touch ran",
    "cat a.wav > ran",
    "cat $(touch ran)",
    'cat "`touch ran`"',
    "cat *.wav",
    "cat a.wav | tee ran",
    "cat a.wav || cat a.wav",
    "LD_PRELOAD=x cat a.wav",
    "cat /dev/zero",
    "cat /dev/stdout",
    "cat <",
    "| cat",
    "sox a.wav ran.wav",
    "sox a.wav - ran.wav",
    "sox a.wav ran.wav noiseprof -",
    "sox a.wav -t wav - ladspa x",
    "sox '|touch ran' -t wav -",
    "sox a.m3u -t wav -",
    "sox 'a.m3?' -t wav -",
    "sox -t m3u a.txt -t wav -",
    "sox a.wav -t wav - spectrogram",
    "sox --effects-file a.txt a.wav -t wav -",
    "sox ftp:a.wav -t wav -",
    "ffmpeg -i a.wav ran.wav -f wav -",
    "ffmpeg -report -i a.wav -f wav -",
    "ffmpeg -i http:a -f wav -",
    "ffmpeg -f lavfi -i a -f wav -",
    "ffmpeg -i a.wav -af ladspa=x -f wav -",
    "ffmpeg -i a.wav -f tee -",
    "flac -d a.flac",
    "flac -c -o ran a.flac",
    "gunzip a.gz",
    "gzip a.wav",
    "sph2pipe -f wav a.sph ran.wav",
    "wav-copy a.wav ran.wav",
    "wav-copy 'touch ran |' -",
    "wav-copy scp:x -",
    "wav-copy --config=x a.wav -",
    "wav-reverberate --additive-signals='a.wav,touch ran |' a.wav -",
    "wav-copy a.wav '| touch ran'",
]


@pytest.fixture(autouse=True)
def here(here, tmp_path, monkeypatch):
    monkeypatch.setenv(ALLOW_COMMANDS, "0")
    monkeypatch.delenv("KALDI_ROOT", raising=False)
    for name in ("a.wav", "take 1.wav"):
        write_wav(name, Audio(0.1 * np.sin(np.arange(4000, dtype=np.float32)), 16000))


def output_of(command):
    with run_command(command) as file:
        file.seek(0)
        return file.read()


def script(path):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text("#!/bin/sh\necho ran\n")
    Path(path).chmod(0o755)
    return shlex.quote(str(path))


@pytest.mark.parametrize("command", RUN)
def test_converters_give_what_a_shell_gives(command, program):
    program("sox"), program("wav-reverberate")
    assert output_of(command) == subprocess.run(command, shell=True, capture_output=True, check=True).stdout
    assert find_command_files(command)[0].name in ("a.wav", "take 1.wav")


def test_only_forms_that_convert_are_accepted():
    assert [command for command in ACCEPTED if not is_converter(command)] == []
    for command in REFUSED:
        with pytest.raises(InputError, match="--allow-commands"):
            output_of(command)
    assert sorted(map(str, Path().iterdir())) == ["a.wav", "take 1.wav"]


def test_a_failure_early_in_a_pipeline_is_reported():
    with pytest.raises(InputError, match=r"status 1: .*absent\.wav"):
        output_of("cat absent.wav | cat")


def test_a_program_that_came_with_the_data_is_not_run(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f".:sent:{os.environ['PATH']}")
    sph2pipe = "tools/sph2pipe_v2.5/sph2pipe"
    for path in ("sent/sph2pipe", tmp_path / "sph2pipe", f"kaldi/{sph2pipe}", tmp_path / "sent" / sph2pipe):
        with pytest.raises(InputError, match="neither in a folder of PATH nor"):
            check_listed(f"{script(path)} -c 1 a.sph", "sent/data/wav.scp")
    script("cat")
    assert output_of("cat a.wav") == Path("a.wav").read_bytes()

    installed = f"{script(tmp_path / 'kaldi' / sph2pipe)} -c 1 a.sph"
    for scp in ("sent/wav.scp", "kaldi/egs/swbd/s5/data/train/wav.scp"):
        check_listed(installed, scp)
    assert output_of(installed) == b"ran\n"
    monkeypatch.setenv("KALDI_ROOT", "kaldi")
    assert output_of(f"kaldi/{sph2pipe} -c 1 a.sph") == b"ran\n"


def test_any_command_runs_once_the_user_allows_it(monkeypatch):
    Path("wav.scp").write_text("a echo >> ran; cat a.wav |\n")
    toy.assert_refused(toy.linwave("validate-data", "."), "wav.scp, line 1", "--allow-commands")
    assert not Path("ran").exists()
    assert toy.linwave("--allow-commands", "validate-data", ".").returncode == 0
    assert toy.linwave("validate-data", ".", "--allow-commands").returncode == 0
    linwave.allow_commands()
    linwave.validate_data_dir(".")
    monkeypatch.setenv("LINWAVE_NO_PIPES", "1")
    with pytest.raises(InputError, match="--no-pipes"):
        linwave.validate_data_dir(".")
    assert Path("ran").read_text() == "\n" * 3
