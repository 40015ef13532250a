"""What a short command pays for before it reads any audio."""

import subprocess
import sys


def test_transcribing_imports_no_large_library_that_it_does_not_use(toy_model, toy_corpus):
    code = "import sys, linwave; list(linwave.transcribe(*sys.argv[1:])); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code, toy_model, toy_corpus / "dev"], text=True)
    assert "numba" in modules.split()
    assert not {"scipy.signal", "scipy.stats", "scipy.optimize", "matplotlib"} & set(modules.split())
