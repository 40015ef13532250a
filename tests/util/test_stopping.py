"""The program ends, with one message at most, when it is told to or has too little memory."""

import resource
import signal
import subprocess
import sys

import pytest

from tests import toy

ENDLESS = """
import sys, linwave
from linwave.cli.main import main
from linwave.jobs.threads import run_jobs
from linwave.util import stopping
from linwave.util.atomic import atomic_write
from linwave.util.compiled import kernel

@kernel
def count_down(x):
    while x != 0:
        x = 4 * x * (1 - x) if x < 0.999 else 0.3
    return x

def job(x):
    count_down(0.0)
    print("running", flush=True)
    return count_down(x)

def validate(_, **options):
    with atomic_write("out/file"):
        {call}

stopping.GRACE_SECONDS, linwave.validate_data_dir = 0.1, validate
sys.argv[1:] = ["validate-data", "."]
main()
"""
EXHAUSTED = """
import sys, linwave
from linwave.cli.main import main
linwave.explore = linwave.validate_data_dir = lambda *_, **__: bytearray(1 << 60)
main()
"""


@pytest.mark.parametrize(
    ("number", "call"), [(signal.SIGTERM, "job(0.3)"), (signal.SIGINT, "list(run_jobs(job, [0.3], 1))")]
)
def test_a_signal_ends_compiled_code_and_leaves_no_draft(tmp_path, number, call):
    (tmp_path / "endless.py").write_text(ENDLESS.format(call=call))
    with subprocess.Popen(
        [sys.executable, "endless.py"],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
    ) as process:
        try:
            assert process.stdout.readline() == b"running\n"
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(0.2)
            process.send_signal(number)
            assert process.wait(60) == 128 + number
        finally:
            process.kill()
    assert not any((tmp_path / "out").iterdir())


@pytest.mark.parametrize("megabytes", [150, 330, 400, 440])
def test_a_tight_limit_gives_the_result_or_one_message(tmp_path, megabytes):
    (text := tmp_path / "text").write_text("a one two\nb three\n")
    limit = (megabytes * 10**6,) * 2
    done = toy.linwave(
        "score", text, text, timeout=60, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, limit)
    )
    if not done.stdout.startswith("%WER 0.00"):
        toy.assert_refused(done, "out of memory", f"{megabytes} MB")


@pytest.mark.parametrize(
    ("arguments", "advised"),
    [("explore a b --nj 2", True), ("explore a b --nj 1", False), ("validate-data a", False)],
)
def test_fewer_jobs_are_advised_only_where_there_are_several(arguments, advised):
    command = [sys.executable, "-c", EXHAUSTED, *arguments.split()]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    toy.assert_refused(done, "out of memory")
    assert ("fewer jobs" in done.stderr) == advised
