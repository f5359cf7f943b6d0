"""`submit` against a mock of the job service on loopback, written from the `nmpi` client's source."""

import json
import logging
import shutil
import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import parse_qs, urlsplit

import pytest

import neuromatch
from neuromatch.ebrains import jobs as ebrains

nmpi_user = pytest.importorskip("nmpi.nmpi_user")

TOKEN = "eyJhbGciOi.a-secret_token.c2lnbmF0dXJl"


class Handler(BaseHTTPRequestHandler):
    def answer(self, status, content):
        body = content if isinstance(content, bytes) else json.dumps(content).encode()
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def refused(self):
        given = self.headers["Authorization"]
        if self.server.outages:
            self.answer(*self.server.outages.pop())
        elif given != f"Bearer {self.server.token}":
            self.answer(401, {"detail": f"invalid_token: {given}"})
        else:
            return False
        return True

    def do_POST(self):
        job = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        if self.refused():
            return
        if job["collab"] == "poor-lab":
            self.answer(403, {"detail": "You do not have sufficient compute quota"})
            return
        if self.path != "/jobs/" or job["collab"] != "my-lab":
            self.answer(404, {"detail": "There is no collab with this id"})
            return
        self.server.jobs.append(job)
        self.answer(201, {"resource_uri": f"/jobs/{100 + len(self.server.jobs)}", "status": "submitted"})

    def do_GET(self):
        mock, (kind, _, number) = self.server, urlsplit(self.path).path[1:].partition("/")
        if kind == "files":
            mock.download_tokens.append(self.headers["Authorization"])
            self.answer(200, list(mock.files.values())[int(number)])
        elif self.refused():
            pass
        elif kind != "jobs" or not 100 < int(number) <= 100 + len(mock.jobs):
            self.answer(404, {"detail": "There is no such job"})
        else:
            status = mock.statuses.pop(0) if len(mock.statuses) > 1 else mock.statuses[0]
            files = [
                {"path": path, "url": mock.urls.get(path, f"{mock.url}/files/{index}")}
                for index, path in enumerate(mock.files)
            ]
            job = mock.jobs[int(number) - 101] | {"status": status, "output_data": None}
            if status in ("finished", "error"):
                job["output_data"] = {"repository": "mock", "files": files}
            self.answer(200, job | {"log": mock.log if "with_log=true" in self.path else None})

    def log_message(self, *arguments):
        pass


class DriveHandler(Handler):
    """As much of the Drive as `ebrains_drive` uses to upload one file."""

    def end_headers(self):
        self.send_header("oid", "0")
        super().end_headers()

    def do_GET(self):
        drive, path = self.server, urlsplit(self.path).path
        folder = parse_qs(urlsplit(self.path).query).get("p", [""])[0]
        answers = {
            "/api2/account/token/": b"drive-token",
            "/api2/repos/": [{"id": "r", "owner": "collab-my-lab-administrator"}],
            "/api2/repos/r/upload-link/": f"{drive.url}/upload{folder}",
            "/api2/repos/r/file/detail/": {"id": "f", "size": 1},
            "/api2/repos/r/dir/": [] if folder in drive.folders else None,
        }
        self.answer(404 if answers[path] is None else 200, answers[path])

    def do_POST(self):
        body, address = self.rfile.read(int(self.headers["Content-Length"])), urlsplit(self.path)
        if address.path.startswith("/upload"):
            self.server.uploads.append((address.path.removeprefix("/upload"), body))
        else:
            self.server.folders += parse_qs(address.query)["p"]
        self.answer(200, [])


@pytest.fixture(autouse=True)
def drive(monkeypatch):
    class Client(nmpi_user.DriveApiClient):
        def _set_env(self, env=""):
            self.drive_url = server.url

    monkeypatch.setattr(nmpi_user, "DriveApiClient", Client)
    with ThreadingHTTPServer(("127.0.0.1", 0), DriveHandler) as server:
        vars(server).update(url=f"http://127.0.0.1:{server.server_port}", folders=["/"], uploads=[])
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture(autouse=True)
def mock(emulated, tmp_path, monkeypatch):
    resolve = socket.getaddrinfo

    def loopback_only(host, *arguments, **keywords):
        assert host == "127.0.0.1"
        return resolve(host, *arguments, **keywords)

    monkeypatch.setattr(socket, "getaddrinfo", loopback_only)
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setenv("EBRAINS_TOKEN", TOKEN)
    monkeypatch.setattr(nmpi_user, "TOKENFILE", str(tmp_path / ".hbptoken"))
    monkeypatch.setattr(ebrains, "_FIRST_WAIT_SECONDS", 0.0)
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        vars(server).update(token=TOKEN, jobs=[], outages=[], download_tokens=[], urls={}, log="all done")
        server.url = f"http://127.0.0.1:{server.server_port}"
        server.statuses = ["submitted", "running", "finished"]
        server.files = {f"/my-lab/job_101/{path.name}": path.read_bytes() for path in emulated.iterdir()}
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def submit(exported, mock):
    return lambda collab="my-lab", **options: neuromatch.submit(exported, collab, service=mock.url, **options)


def test_a_job_is_queued_awaited_verified_and_saved(cli, exported, mock, tmp_path):
    mock.files["/my-lab/job_101/reports/calibration.npz"] = b"more"
    options = ("--config", "spynnaker_version=7.10", "--config", 'extra_pip_installs=["a"]', "--json")
    result = cli("submit", exported, "--collab", "my-lab", "--service", mock.url, *options)

    (job,) = mock.jobs
    assert job["code"] == (exported / "run.py").read_text()
    assert (job["hardware_platform"], job["command"]) == ("SpiNNaker", "run.py")
    assert job["hardware_config"] == {"spynnaker_version": "7.10", "extra_pip_installs": ["a"]}
    report = json.loads(result.stdout)
    assert (result.returncode, report["identical"], report["ebrains"]["job"]) == (0, 5, 101)
    assert "127.0.0.1" in report["ran_on"]
    assert "no hardware was used" in report["ran_on"]
    assert (exported / "job-101" / "reports" / "calibration.npz").read_bytes() == b"more"
    assert neuromatch.load_run(tmp_path / "runs" / "ebrains-1").ran_on == report["ran_on"]


def test_a_spinnaker_job_names_no_version_which_would_make_the_runner_rebuild(submit, mock):
    submit()
    assert mock.jobs[0]["hardware_config"] == {}


def pad(script, size):
    script.write_bytes(script.read_bytes().ljust(size, b"#"))


def test_a_script_above_one_mebibyte_goes_through_the_drive(submit, exported, mock, drive, monkeypatch):
    monkeypatch.chdir(exported)
    script = exported / "run.py"
    (exported / "private.py").write_text("not for upload")
    pad(script, 2**20)
    submit()
    assert (mock.jobs[0]["code"], drive.uploads) == (script.read_text(), [])

    for size in 2**20 + 1, 2**20 + 2:
        pad(script, size)
        assert submit(again=True).verdict.passed
    (first, _), (folder, upload) = drive.uploads
    assert first != folder, "a job that still waits must keep its script"
    assert script.read_bytes() in upload
    assert (mock.jobs[2]["code"], mock.jobs[2]["command"]) == (
        f"drive://my-lab{folder}",
        f"{folder[1:]}/run.py",
    )
    assert not list(exported.glob(".*"))


def test_a_failed_upload_queues_nothing_and_says_why(submit, exported, mock):
    pad(exported / "run.py", 2**20 + 1)
    with pytest.raises(neuromatch.EngineError, match=r"Drive of Collab no-lab.*any repo.*No job was queued"):
        submit("no-lab")
    assert not mock.jobs
    assert not (exported / "ebrains-job.json").exists()


def test_maintenance_is_reported_in_the_services_words(submit, mock):
    closed = (503, {"error": "Down until Monday"})
    mock.outages += [closed]
    with pytest.raises(neuromatch.EngineError, match=r"503 \(Down until Monday\)\. No job was queued"):
        submit()
    submit()
    mock.outages += [closed] * 50
    with pytest.raises(neuromatch.EngineError, match=r"Down until Monday.*The job is not affected"):
        submit()


@pytest.mark.slow
def test_a_released_export_resumes_its_job_submits_anew_and_verifies(mock, run_on_emulator, tmp_path):
    folder = shutil.copytree(Path(__file__).parent / "released" / "export-v1", tmp_path / "released")
    # Under its own name, the linters would take the sample for source.
    script = (folder / "run.py.txt").rename(folder / "run.py")
    record = json.loads((folder / "ebrains-job.json").read_text())
    (folder / "ebrains-job.json").write_text(json.dumps(record | {"service": mock.url}))
    run_on_emulator(script, "--out", "worked", folder=tmp_path)
    mock.files = {path.name: path.read_bytes() for path in (tmp_path / "worked").iterdir()}
    mock.jobs.append({"hardware_platform": "SpiNNaker"})

    def job(**options):
        run = neuromatch.submit(folder, "my-lab", service=mock.url, **options)
        assert run.verdict.identical == 3
        return run.details["ebrains"]["job"]

    assert job() == job(config={"extra_pip_installs": ["a"]}) == 101
    with pytest.raises(neuromatch.InputError, match="already has job 101"):
        job(config={"extra_pip_installs": ["b"]})
    assert job(again=True) == 102
    assert (mock.jobs[1]["code"], mock.jobs[1]["hardware_config"]) == (script.read_text(), {})


@pytest.mark.slow
def test_an_analog_job_is_decoded_with_the_calibration_that_comes_back(mock, tmp_path):
    from neuromatch_backends.brainscales.stand_in import run_script

    folder, worked = tmp_path / "analog", tmp_path / "worked"
    neuromatch.export(None, "natural-6", "brainscales", 3, limit=16, refresh=1, out=folder)
    run_script(folder / "run.py", "BrainScaleS-2", "--out", str(worked))
    mock.files = {f"job_101/{path.name}": path.read_bytes() for path in worked.iterdir()}
    run = neuromatch.submit(folder, "my-lab", service=mock.url, out=tmp_path / "run")
    assert mock.jobs[0]["hardware_platform"] == "BrainScaleS-2"
    assert run.verdict.passed
    assert "no hardware was used" in run.ran_on
    assert neuromatch.load_run(tmp_path / "run").verdict.loss_db == run.verdict.loss_db


@pytest.mark.parametrize(
    ("origin", "claim", "passed"),
    [
        (b'{"format_version": 1, "hardware": true, "failures": ["lost packet"]}', "that hardware ran", False),
        (b'{"format_version": 2, "hardware": true}', "did not say", True),
        (b'{"format_version": 1, "hardware": "yes", "notes": 3, "software": []}', "did not say", True),
        (b"[1, 2", "did not say", True),
    ],
)
def test_the_report_claims_only_what_the_script_did(origin, claim, passed, submit, mock):
    mock.files["/my-lab/job_101/origin.json"] = origin
    run = submit()
    assert claim in run.ran_on
    assert run.verdict.passed == passed


def test_the_boards_counters_reach_the_saved_report(submit, mock, tmp_path):
    origin = {"format_version": 1, "hardware": True, "provenance": {"late_packets": 1234}, "notes": ["<b>"]}
    mock.files["/my-lab/job_101/origin.json"] = json.dumps(origin).encode()
    submit(out=tmp_path / "run")
    assert neuromatch.load_run(tmp_path / "run").report()["provenance"] == origin["provenance"]
    assert "&lt;b&gt;" in (tmp_path / "run" / "report.html").read_text()


def test_a_terminal_is_asked_for_the_token(submit, monkeypatch):
    monkeypatch.delenv("EBRAINS_TOKEN")
    monkeypatch.setattr("sys.stdin", SimpleNamespace(isatty=lambda: True))
    monkeypatch.setattr("getpass.getpass", lambda prompt: f" {TOKEN}\n")
    assert submit().verdict.passed


def test_wrong_events_fail_verification(submit, mock):
    path = "/my-lab/job_101/events.csv"
    mock.files[path] = b"\n".join(mock.files[path].splitlines()[:-3])
    assert not submit().verdict.passed


def test_after_ctrl_c_the_same_job_is_fetched(cli, exported, mock, submit, monkeypatch):
    def interrupt(seconds):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(ebrains.time, "sleep", interrupt)
        stopped = cli("submit", exported, "--collab", "my-lab", "--service", mock.url)
    assert (stopped.returncode, "the job goes on" in stopped.stderr) == (130, True)
    assert submit(None).verdict.passed
    assert submit().verdict.passed
    with pytest.raises(neuromatch.InputError, match="already has job 101"):
        submit("another-lab")
    assert len(mock.jobs) == 1
    assert submit(again=True).details["ebrains"]["job"] == 102
    assert submit(None, job=101).details["ebrains"]["job"] == 101


def test_polling_outlasts_an_outage_but_a_job_is_never_sent_twice(submit, mock):
    mock.outages += [(502, b"<html>")]
    with pytest.raises(neuromatch.EngineError, match="tagged run-"):
        submit()
    assert not mock.jobs
    submit()
    mock.outages += [(503, b""), (200, b"<html>"), (200, []), (429, {})]
    assert submit().verdict.passed
    mock.outages += [(503, b"")] * 50
    with pytest.raises(neuromatch.EngineError, match="repeat the command"):
        submit()


def test_a_failed_job_brings_its_log(submit, exported, mock):
    files = mock.files
    mock.statuses, mock.files, mock.log = ["error"], {}, "Traceback\n\x1b[2JMemoryError"
    with pytest.raises(neuromatch.EngineError, match=r"status 'error' and no events.csv.*MemoryError"):
        submit()
    assert (exported / "job-101" / "ebrains-log.txt").read_text() == "Traceback\n[2JMemoryError"
    mock.files = files
    assert "ended with status 'error'" in submit().report()["notes"][-1]


def test_a_failed_job_is_explained_by_its_error_and_not_by_what_follows(submit, mock):
    mock.statuses, mock.files = ["error"], {}
    mock.log = "spinnman.exceptions.SpallocException: no boards\nSecond call to end ignored"
    with pytest.raises(neuromatch.EngineError, match="SpallocException: no boards"):
        submit()


def test_the_token_reaches_no_file_log_or_message(cli, exported, mock, tmp_path, caplog):
    caplog.set_level(logging.DEBUG, "NMPI")
    caplog.set_level(logging.DEBUG, "urllib3")
    mock.log, mock.files["environment.txt"] = f"token {TOKEN}", TOKEN.encode()
    command = ("submit", exported, "--collab", "my-lab", "--service", mock.url)
    accepted = cli(*command)
    mock.token = "another"
    expired = cli(*command)
    assert (accepted.returncode, expired.returncode, "has expired" in expired.stderr) == (0, 2, True)
    assert TOKEN not in f"{accepted} {expired} {caplog.text}"
    assert not [
        path for path in tmp_path.rglob("*") if path.is_file() and TOKEN.encode() in path.read_bytes()
    ]
    assert set(mock.download_tokens) == {None}


def test_downloads_stay_in_their_folder(submit, exported, mock, tmp_path):
    paths = (
        "../../up.txt",
        f"{tmp_path}/absolute.txt",
        "..\\run.py",
        "a",
        "a/b",
        "..",
        "ebrains-log.txt",
        "a\0",
    )
    mock.files |= {path: str(index).encode() for index, path in enumerate(paths)}
    outside = set(tmp_path.rglob("*"))
    assert submit().verdict.passed
    inside = set((exported / "job-101").rglob("*"))
    assert set(tmp_path.rglob("*")) - outside - inside == {
        exported / "job-101",
        exported / "ebrains-job.json",
    }
    assert {path.read_bytes() for path in inside if path.is_file()} >= set(mock.files.values())


def test_a_local_file_is_not_downloaded(submit, exported, mock):
    mock.files["stolen"], mock.urls["stolen"] = b"", (exported / "run.py").as_uri()
    with pytest.raises(neuromatch.EngineError, match="cannot download stolen"):
        submit()
    assert not (exported / "job-101").exists()


@pytest.mark.parametrize(
    ("options", "token", "cause"),
    [
        ({}, "", "token is missing"),
        ({}, "two\nlines of text", "does not look like"),
        ({"collab": None}, TOKEN, "--collab"),
        ({"collab": "poor-lab"}, TOKEN, "compute quota.*no quota left"),
        ({"collab": "no-lab"}, TOKEN, "no collab with this id.*name after --collab"),
        ({"collab": None, "job": 7}, TOKEN, "no such job"),
        ({"job": 7, "again": True}, TOKEN, "--job waits"),
        ({"out": "export", "overwrite": True}, TOKEN, "holds the export"),
    ],
)
def test_bad_requests_queue_nothing(options, token, cause, submit, exported, mock, monkeypatch):
    monkeypatch.chdir(exported.parent)
    monkeypatch.setenv("EBRAINS_TOKEN", token)
    with pytest.raises(neuromatch.NeuromatchError, match=cause):
        submit(**options)
    assert not mock.jobs
    assert sorted(path.name for path in exported.iterdir()) == ["deployment.npz", "run.py"]


@pytest.mark.parametrize("form", ["ftp://{}", "http://me:pw@{}", "{}", "http://{}/jobs"])
def test_an_address_that_is_not_a_plain_service_is_refused(form, exported, mock):
    with pytest.raises(neuromatch.InputError, match="https address"):
        neuromatch.submit(exported, "my-lab", service=form.format(urlsplit(mock.url).netloc))


def test_the_script_of_another_run_is_not_sent(submit, exported):
    (exported / "run.py").write_text("print('hello')")
    with pytest.raises(neuromatch.InputError, match="not the script of this folder"):
        submit()
