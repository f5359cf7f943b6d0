"""The wheel holds everything that the main job needs, under our own names only."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

REPOSITORY = Path(__file__).parents[1]
PACKAGES = {
    "neuromatch": "neuromatch",
    "backends": "neuromatch_backends",
    "hardware_configs": "neuromatch_hardware",
}


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    source = tmp_path_factory.mktemp("source")
    for folder in PACKAGES:
        shutil.copytree(REPOSITORY / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(REPOSITORY / name, source)
    subprocess.run([sys.executable, "-m", "build", "--wheel", "--no-isolation"], cwd=source, check=True)
    return source, next((source / "dist").glob("*.whl"))


def test_every_source_file_is_in_the_wheel(wheel):
    source, path = wheel
    wanted = {
        f"{installed}/{file.relative_to(source / folder).as_posix()}"
        for folder, installed in PACKAGES.items()
        for file in (source / folder).rglob("*")
        if file.is_file()
    }
    with zipfile.ZipFile(path) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == wanted


def test_the_main_job_runs_from_the_wheel_and_leaves_only_its_run(wheel, tmp_path):
    with zipfile.ZipFile(wheel[1]) as archive:
        archive.extractall(tmp_path / "site")
    home, work = tmp_path / "home", tmp_path / "work"
    home.mkdir()
    work.mkdir()
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(("XDG_", "MPL"))}
    environment = inherited | {"PYTHONPATH": str(tmp_path / "site"), "HOME": str(home)}

    def python(*arguments):
        return subprocess.check_output([sys.executable, *arguments], cwd=work, env=environment, text=True)

    assert python("-c", "import neuromatch_backends as b; print(b.__file__)").startswith(str(tmp_path))
    report = json.loads(
        python("-m", "neuromatch", "deploy", "--backend", "spinnaker", "--engine=emulator", "--json")
    )
    assert (report["engine"], report["identical"], report["passed"]) == ("emulator", 1024, True)
    assert report["resources"]["cores"] > 0
    assert [path.name for path in work.iterdir()] == ["runs"]
    assert list(home.iterdir()) == []
