"""The board engine, as far as it goes without a board. Every address here is a mock of ours on loopback."""

import os
import socket
from contextlib import ExitStack

import pytest
from problems import awkward_problem

import neuromatch
from neuromatch.backend import load_backend
from neuromatch.base.types import no_progress
from neuromatch.errors import EngineError, InputError
from neuromatch_backends.spinnaker.driver.configuration import (
    VIRTUAL_BOARD,
    user_configuration,
    write_configuration,
)
from neuromatch_backends.spinnaker.engines import run_board

# Loaded into the child process: it notes every address before use, and stops any that is not loopback.
GUARD = """
import os, sys

def guard(event, arguments):
    if event in ("socket.connect", "socket.sendto"):
        host = arguments[1][0]
    elif event in ("socket.getaddrinfo", "socket.gethostbyname", "socket.gethostbyaddr"):
        host = arguments[0]
    else:
        return
    with open(os.environ["CONTACTED"], "a") as log:
        print(host, file=log)
    if not str(host).startswith("127."):
        raise PermissionError(host)

sys.addaudithook(guard)
"""


@pytest.fixture
def home(tmp_path, monkeypatch):
    """A user with no sPyNNaker configuration, proxy or EBRAINS session, in an empty working folder."""
    for name in "home", "work", "guard":
        (tmp_path / name).mkdir()
    for name in list(os.environ):
        if name.upper().endswith("_PROXY") or name.startswith(("JUPYTERHUB_", "OIDC_", "SPALLOC_", "NMPI_")):
            monkeypatch.delenv(name)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "home" / ".config"))
    monkeypatch.setenv("XDG_CONFIG_DIRS", str(tmp_path / "nowhere"))
    monkeypatch.setenv("CONTACTED", str(tmp_path / "contacted"))
    (tmp_path / "guard" / "sitecustomize.py").write_text(GUARD)
    monkeypatch.syspath_prepend(tmp_path / "guard")
    monkeypatch.chdir(tmp_path / "work")
    return tmp_path / "home"


def configure(path, *lines):
    path.parent.mkdir(exist_ok=True)
    path.write_text("\n".join(["[Machine]", *lines, ""]))


@pytest.mark.parametrize(
    ("lines", "engine"),
    [
        (["machineName = None", "spalloc_server = None", "virtual_board = False"], "emulator"),
        (["machine_name = 127.0.0.2", "virtual_board = True"], "emulator"),
        (["machineName = 127.0.0.2", "version = 5"], "board"),
        (["spalloc_server = http://127.0.0.1:1/spalloc/"], "board"),
    ],
)
def test_a_configured_board_is_the_default_and_a_template_or_virtual_one_is_not(home, lines, engine):
    configure(home / ".spynnaker.cfg", *lines)
    backend = load_backend("spinnaker")
    assert backend.default_engine() == engine
    assert (backend.unavailable("board") is None) == (engine == "board")


def test_the_working_folder_and_a_machine_file_override_the_home(home):
    backend, work = load_backend("spinnaker"), home.parent / "work"
    configure(home / ".config" / ".spynnaker.cfg", "machine_spec_file = machine.cfg")
    configure(work / "machine.cfg", "machine_name = 127.0.0.2")
    assert backend.default_engine() == "board"
    configure(work / "spynnaker.cfg", "virtualBoard = yes")
    assert backend.default_engine() == "emulator"


def test_asking_for_a_board_without_one_says_how_to_configure_it(home):
    with pytest.raises(EngineError, match=r"no SpiNNaker board is configured.*machine_name"):
        neuromatch.deploy(*awkward_problem(), engine="board")
    assert list(home.iterdir()) == []


def test_a_broken_configuration_is_an_error_that_quotes_nothing_of_it(home):
    (home / ".spynnaker.cfg").write_text("spalloc_server = https://ada:secret@127.0.0.1/\n")
    with pytest.raises(InputError, match=r"\.spynnaker\.cfg.*--engine emulator") as caught:
        neuromatch.deploy(*awkward_problem())
    assert "secret" not in str(caught.value)


def test_two_personal_configurations_are_refused_as_spynnaker_does(home):
    configure(home / ".spynnaker.cfg")
    configure(home / ".config" / ".spynnaker.cfg")
    with pytest.raises(InputError, match="not both"):
        load_backend("spinnaker").default_engine()


@pytest.mark.parametrize(("named", "folder"), [("DEFAULT", "scratch"), ("kept", "work/kept")])
def test_reports_are_kept_only_where_the_user_names_a_folder(home, named, folder):
    configure(home / ".spynnaker.cfg", "[Reports]", f"default_report_file_path = {named}")
    (home.parent / "scratch").mkdir()
    write_configuration(home.parent / "scratch", user_configuration())
    assert f"= {home.parent / folder}\n" in (home.parent / "scratch" / ".spynnaker.cfg").read_text()


def deployment_error(home, host):
    with pytest.raises(EngineError, match=r"no SpiNNaker board answered at .*--engine emulator") as caught:
        neuromatch.deploy(*awkward_problem(), n_spikes=2)
    assert set((home.parent / "contacted").read_text().split()) == {host}
    assert [path.name for path in home.iterdir()] == [".spynnaker.cfg"]
    assert list((home.parent / "work").iterdir()) == []
    return str(caught.value)


def test_a_silent_board_is_an_error_and_never_a_fallback(home):
    # Not 127.0.0.1, where sPyNNaker makes up a board's answers.
    host = "127.0.0.2"
    with ExitStack() as stack:
        commands, boot = (stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(2))
        try:
            commands.bind((host, 17893))
            boot.bind((host, 54321))
        except OSError as error:
            pytest.skip(f"cannot listen on {host}: {error}")
        configure(home / ".spynnaker.cfg", f"machine_name = {host}", "version = 5")
        assert host in deployment_error(home, host)
        commands.settimeout(0)
        assert commands.recv(1024)


@pytest.mark.parametrize("url", ["http://ada:secret@127.0.0.1:{}/spalloc/", "spalloc://127.0.0.1:{}"])
def test_a_closed_spalloc_server_is_an_error_that_keeps_the_password(home, url):
    if "/shared/" in str(home):
        pytest.skip("in a folder of this name, sPyNNaker would ask EBRAINS for the project")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        server = f"spalloc_server = {url.format(closed.getsockname()[1])}"
        configure(home / ".spynnaker.cfg", server, "spalloc_user = ada", "version = 5")
        assert "secret" not in deployment_error(home, "127.0.0.1")


def test_a_machine_that_returns_no_counters_fails_the_run(home):
    # A virtual board takes the board engine through all its steps, and then has nothing to read back.
    plan = neuromatch.plan(*awkward_problem(), n_spikes=2, resources=False).plan
    outcome = run_board(plan, no_progress, VIRTUAL_BOARD)
    assert len(outcome.events.neuron) == 0
    assert [line.partition(" did")[0] for line in outcome.details["failures"]] == [
        "missing counters: 5 cores"
    ]
    assert not (home.parent / "contacted").exists()
    assert list((home.parent / "work").iterdir()) == []
