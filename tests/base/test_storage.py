import errno
import os
from pathlib import Path

import numpy as np
import pytest

from neuromatch import InputError
from neuromatch.base.storage import atomic_file, atomic_folder, check_output, read_archive, write_archive


@pytest.mark.parametrize(
    ("fault", "raised"), [(OSError(errno.ENOSPC, "No space left"), InputError), (KeyboardInterrupt(), None)]
)
def test_a_failed_write_keeps_the_old_result_and_leaves_nothing_else(tmp_path, fault, raised):
    (tmp_path / "run").mkdir()
    (tmp_path / "run" / "file").write_text("old")
    with pytest.raises(raised or type(fault)), atomic_folder(tmp_path / "run", overwrite=True) as scratch:
        (scratch / "file").write_text("half")
        raise fault
    with pytest.raises(raised or type(fault)), atomic_file(tmp_path / "run" / "file", overwrite=True) as file:
        file.write_text("half")
        raise fault

    assert sorted(path.name for path in tmp_path.rglob("*")) == ["file", "run"]
    assert (tmp_path / "run" / "file").read_text() == "old"


def test_a_result_that_appears_meanwhile_is_not_overwritten(tmp_path):
    with pytest.raises(InputError, match="already exists"), atomic_file(tmp_path / "file") as scratch:
        scratch.write_text("mine")
        (tmp_path / "file").write_text("theirs")
    assert (tmp_path / "file").read_text() == "theirs"


def test_archives_name_their_kind_and_version(tmp_path):
    path = tmp_path / "a.npz"
    write_archive(path, "run", 2, {"note": "é"}, {"x": np.arange(3)})
    header, arrays = read_archive(path, "run", 2)
    assert (header["note"], arrays["x"].tolist()) == ("é", [0, 1, 2])

    with pytest.raises(InputError, match="Upgrade"):
        read_archive(path, "run", 1)
    with pytest.raises(InputError, match="holds a run, not a dictionary"):
        read_archive(path, "dictionary", 2)
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(InputError, match="damaged"):
        read_archive(path, "run", 2)


@pytest.fixture
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("photos").mkdir()
    for name in ("photos/a.jpg", "data.npz", "old.npz"):
        Path(name).write_text("content")
    Path("link.npz").symlink_to("data.npz")
    os.link("data.npz", "twin.npz")


@pytest.mark.parametrize(
    ("out", "source"),
    [
        ("data.npz", "data.npz"),
        ("photos/../data.npz", "data.npz:X"),
        ("link.npz", Path("data.npz")),
        ("data.npz", "link.npz"),
        ("twin.npz", ["photos", "data.npz"]),
        ("photos", {"hardware": "photos/a.jpg"}),
        ("photos/a.jpg", "photos"),
    ],
)
def test_no_output_replaces_an_input(inputs, out, source):
    with pytest.raises(InputError, match="would be lost"):
        check_output(out, True, inputs=[source])
    check_output("old.npz", True, inputs=[source, None, np.ones(3), "natural-16"])
    check_output("photos/new.png", False, inputs=[source])


def test_a_suffix_may_not_belie_the_content(inputs):
    for name in ("code.png", "code.CSV", "code.wav", "code.npy"):
        with pytest.raises(InputError, match=r"Name it code\.npz"):
            check_output(name, False, suffixes=[".npz"])
    for name in ("code.NPZ", "code", "code-0.25"):
        check_output(name, False, suffixes=[".npz"])


def test_a_file_in_place_of_a_folder_is_named(inputs):
    with pytest.raises(InputError, match=r"old\.npz is a file, not a folder"), atomic_folder("old.npz/a/run"):
        pass


def test_an_archive_that_would_unpack_too_far_is_refused(tmp_path, monkeypatch):
    write_archive(tmp_path / "a.npz", "run", 1, {}, {"x": np.zeros(1000)})
    monkeypatch.setattr("neuromatch.base.headers._MAX_UNPACKED_BYTES", 4000)
    with pytest.raises(InputError, match="when unpacked"):
        read_archive(tmp_path / "a.npz", "run", 1)
    assert len(read_archive(tmp_path / "a.npz", "run", 1, any_size=True)[1]["x"]) == 1000
