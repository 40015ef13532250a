import os
import shutil

import pytest

from linwave.util.atomic import atomic_directory, atomic_write
from linwave.util.errors import InputError
from linwave.util.outputs import RECORD, OutputFolder, check_not_inputs


def write(path, text="ours"):
    with atomic_write(path) as file:
        file.write(text)


def run(directory, name="a", text="ours", command="make", source=None, **options):
    with OutputFolder(directory, command, **options) as folder:
        folder.claim(name, source=source)
        write(directory / name, text)


def test_an_input_is_known_under_any_name(tmp_path):
    (given := tmp_path / "given").touch()
    (tmp_path / "soft").symlink_to("given")
    (tmp_path / "hard").hardlink_to(given)
    (tmp_path / "here").symlink_to(".")
    for name in ("given", "soft", "hard", "here/here/given"):
        with pytest.raises(InputError, match=f"{name}: is an input"):
            check_not_inputs([None, tmp_path / name], [None, tmp_path / "absent", given])
    check_not_inputs([tmp_path / "new", os.devnull, os.devnull], [given, os.devnull])
    with pytest.raises(InputError, match="two outputs"):
        check_not_inputs([tmp_path / "new", tmp_path / "here" / "new"], [])


def test_only_our_own_unchanged_files_are_replaced(tmp_path):
    out = tmp_path / "out"
    run(out)
    run(out, text="again")
    assert len((out / RECORD).read_text().splitlines()) == 1
    run(shutil.copytree(out, tmp_path / "copy", copy_function=shutil.copy))
    with pytest.raises(InputError, match="a: was not written by linwave other"):
        run(out, command="other")
    with pytest.raises(InputError, match="a: is an input"):
        run(out, inputs=[out / "a"])
    (out / "a").write_text("AGAIN")
    with pytest.raises(InputError, match="a: has been changed"):
        run(out, is_older_output=lambda path: True)
    assert (out / "a").read_text() == "AGAIN"


def test_a_file_that_was_not_claimed_or_is_changed_meanwhile_is_kept(tmp_path):
    run(tmp_path)
    (tmp_path / "b").write_text("mine")
    with OutputFolder(tmp_path, "make") as folder:
        folder.claim("a")
        with pytest.raises(InputError, match="b: was not written"):
            write(tmp_path / "b")
        with pytest.raises(InputError, match="a: has been changed"), atomic_write(tmp_path / "a"):
            (tmp_path / "a").write_text("corrected")
    assert [(tmp_path / name).read_text() for name in "ab"] == ["corrected", "mine"]


def test_the_files_of_a_run_that_failed_are_ours(tmp_path):
    with pytest.raises(KeyboardInterrupt), OutputFolder(tmp_path, "make"):
        write(tmp_path / "a")
        raise KeyboardInterrupt
    with (tmp_path / RECORD).open("a") as record:
        record.write('\n["cut sh')
    run(tmp_path, "b")
    run(tmp_path, "b")
    run(tmp_path, "a", "again")
    assert (tmp_path / "a").read_text() == "again"


def test_what_was_made_from_another_source_is_kept_while_that_exists(tmp_path):
    for name, content in (("one", "1"), ("copy", "1"), ("two", "2")):
        (tmp_path / name).write_text(content)
    run(tmp_path / "out", source=tmp_path / "one")
    run(tmp_path / "out", source=tmp_path / "copy")
    with pytest.raises(InputError, match=r"was made from .*copy"):
        run(tmp_path / "out", source=tmp_path / "two")
    (tmp_path / "copy").unlink()
    run(tmp_path / "out", source=tmp_path / "two")


def test_a_directory_that_is_replaced_whole_keeps_the_users_files(tmp_path):
    def save(*names):
        with OutputFolder(model, "train").replaced_whole() as draft:
            for name in names:
                write(draft / name)

    model = tmp_path / "model"
    save("lang/words", "stale", "guessed")
    (model / "lang" / "notes").write_text("mine")
    (model / "guessed").write_text("corrected")
    (model / "link").symlink_to("lang")
    (model / "empty").mkdir()
    save("lang/words")
    assert {path.name for path in model.iterdir()} == {RECORD, "lang", "guessed", "link", "empty"}
    assert (model / "link" / "notes").read_text() == "mine"
    with pytest.raises(InputError, match="guessed: has been changed"):
        save("lang/words", "guessed")
    assert (model / "guessed").read_text() == "corrected"


@pytest.mark.parametrize("mode", [0o600, 0o444, 0o750])
def test_files_and_directories_keep_their_modes(tmp_path, mode):
    model = tmp_path / "model"
    write(model / "file")
    (model / "file").chmod(mode)
    model.chmod(0o700)
    write(model / "file")
    assert (model / "file").stat().st_mode & 0o777 == mode
    with atomic_directory(model) as draft:
        write(draft / "file")
    assert [path.stat().st_mode & 0o777 for path in (model, model / "file")] == [0o700, mode]
