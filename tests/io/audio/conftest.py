import pytest

from linwave.data.utterance import Utterance


@pytest.fixture
def load(tmp_path):
    """Read bytes as the commands do: as an utterance, whose file is named "a"."""

    def load(data, start=None, end=None):
        (tmp_path / "a").unlink(missing_ok=True)
        (tmp_path / "a").write_bytes(data)
        return Utterance("u", "u", str(tmp_path / "a"), start=start, end=end).load()

    return load
