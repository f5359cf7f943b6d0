import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

pytest_plugins = ["exports"]

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--engine",
        action="append",
        help="run the conformance suite on this engine only; 'board' needs a configured SpiNNaker board",
    )


@pytest.fixture(scope="session", autouse=True)
def users_environment(tmp_path_factory):
    """Hide the user's sPyNNaker configuration, so that no test books a board. Returns what was hidden."""
    names = ("HOME", "XDG_CONFIG_HOME", "XDG_CONFIG_DIRS")
    hidden = {name: os.environ.get(name) for name in names}
    with pytest.MonkeyPatch.context() as patch:
        for name in names:
            patch.setenv(name, str(tmp_path_factory.mktemp("home")))
        patch.setenv("MPLCONFIGDIR", str(tmp_path_factory.mktemp("matplotlib")))
        yield hidden


@pytest.fixture(scope="session")
def shared_data():
    """Reference data that is not ours to ship."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the reference data in ../shared/data is absent")
    return folder


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Run the command line in this process, in an empty folder, as `cli("deploy", "--json")`."""
    from neuromatch.cli.app import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["neuromatch", *map(str, arguments)])
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main()
        return subprocess.CompletedProcess(arguments, stop.value.code or 0, *capsys.readouterr())

    return run
