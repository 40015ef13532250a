"""Damage one thing in a model, then load and use it. It must give a result or name the file."""

import tracemalloc

import numpy as np
import pytest

import linwave
from linwave.data.conditions import Condition
from linwave.interop.loglikes import compute_loglikes
from linwave.io.audio.files import Audio, write_wav
from tests import damage, toy
from tests.model.small_models import KINDS, write_small_model

MAX_BYTES = 200_000_000


@pytest.fixture(scope="module")
def speech(tmp_path_factory):
    """It is long and noisy enough for adaptation, compensation and the second stream."""
    path = tmp_path_factory.mktemp("speech") / "a.wav"
    clean = Audio(toy.speak(list(toy.LEXICON), np.random.default_rng(0))[0], toy.RATE)
    write_wav(path, Condition("pink", 6).applied("a", clean))
    path.with_name("wav.scp").write_text(f"a {path}\n")
    return path


@pytest.mark.parametrize("kind", KINDS)
def test_a_damaged_model_gives_a_result_or_a_message(tmp_path, speech, kind):
    model = write_small_model(kind, tmp_path / "model")

    def use():
        if kind == "pdfs":
            compute_loglikes(model, speech.parent, f"ark:{tmp_path / 'out.ark'}", jobs=1)
        else:
            list(linwave.transcribe(model, speech, jobs=1))

    use()
    paths = [path for path in sorted(model.rglob("[!.]*.*")) if path.suffix != ".npy"]  # those have checksums
    cases = [(path, *case) for path in paths for case in damage.changed_files(path)]
    for path, label, changed in damage.some(cases, damage.CASES // len(KINDS)):
        sound, damaged = path.read_bytes(), changed()
        path.unlink()  # it may be a link to the released model's file
        path.write_bytes(damaged)
        print(path.name, label)
        tracemalloc.start()
        try:
            use()
        except linwave.InputError as error:
            assert str(model) in str(error) and "\n" not in str(error)
        finally:
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        assert peak < MAX_BYTES
        path.write_bytes(sound)
