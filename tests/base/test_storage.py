import errno

import numpy as np
import pytest

from neuromatch import InputError
from neuromatch.base.storage import atomic_file, atomic_folder, read_archive, write_archive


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
