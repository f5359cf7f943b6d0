"""Writing over a run or an export loses nothing, and leaves nothing that misleads."""

import json
from dataclasses import replace

import pytest

import neuromatch
from neuromatch.deployment.saving import save_export
from neuromatch.verify.events_file import write_events

NOTES = {"notes.txt": b"board 7", "figures/mine.png": b"mine", "job-3/log/out.txt": b"ok"}


def content(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def annotate(folder):
    for name, text in NOTES.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(text)
    return folder


def export(run, folder):
    save_export("spinnaker", run.plan, f"# {run.plan.run_id}", folder, overwrite=True)
    return folder


@pytest.fixture
def from_board(run, tmp_path):
    """An export in which the script has run."""
    folder = export(run, tmp_path / "job")
    write_events(folder / "events.csv", run.events)
    (folder / "events.csv").write_bytes((folder / "events.csv").read_bytes().replace(b"\n", b"\r\n"))
    origin = {"format_version": 1, "run_id": run.plan.run_id, "hardware": True}
    (folder / "origin.json").write_text(json.dumps(origin))
    return annotate(folder)


def test_a_run_replaces_its_own_files_and_keeps_all_others(run, emulated, tmp_path):
    folder, other = annotate(run.save(tmp_path / "run")), emulated(seed=2)
    (folder / "figures" / "race.png").rename(folder / "figures" / "drawn-for-the-earlier-run.png")
    (folder / "link").symlink_to("job-3")
    other.save(folder, overwrite=True)
    fresh = content(other.save(tmp_path / "fresh"))

    assert content(folder).keys() == fresh.keys() | NOTES.keys()
    assert NOTES.items() <= content(folder).items() and (folder / "link").is_symlink()
    assert neuromatch.load_run(folder).verdict == other.verdict


def test_an_export_keeps_the_notes_of_one_that_has_not_run(run, emulated, tmp_path):
    folder, other = annotate(export(run, tmp_path / "job")), emulated(seed=2)
    assert NOTES.items() <= content(export(other, folder)).items()
    assert other.plan.run_id in (folder / "run.py").read_text()


def test_an_export_refuses_a_folder_with_events_before_any_work(run, from_board, tmp_path, cli):
    for folder in from_board, run.save(tmp_path / "run"):
        before = content(folder)
        done = cli("export", "missing.png", "--out", folder, "--overwrite")
        assert done.returncode == 2 and "holds events.csv" in done.stderr and content(folder) == before


def test_a_board_s_events_are_never_replaced(run, emulated, from_board, tmp_path, cli):
    saved = neuromatch.load_run(from_board).save(tmp_path / "saved")
    direct = replace(run, engine="board").save(tmp_path / "direct")
    for folder in from_board, saved, direct:
        before = content(folder)
        assert "only record" in cli("deploy", "missing.png", "--out", folder, "--overwrite").stderr
        with pytest.raises(neuromatch.InputError, match=r"events\.csv may be a board's only record"):
            emulated(seed=2).save(folder, overwrite=True)
        assert content(folder) == before
    assert replace(emulated(seed=2), engine="board").save(direct, overwrite=True)


def test_verifying_in_place_adds_the_report_and_leaves_the_board_s_files_as_they_are(from_board, cli):
    before = content(from_board)
    before.pop("deployment.npz")
    done = cli("verify", from_board, "--out", from_board, "--overwrite")

    assert done.returncode == 0 and before.items() <= content(from_board).items()
    assert "hardware ran" in (from_board / "report.html").read_text()


def test_other_events_do_not_replace_a_board_s(run, from_board, cli):
    write_events(from_board / "second.csv", replace(run.events, time_ms=run.events.time_ms + 1))
    before = content(from_board)
    done = cli(
        "verify", from_board, "--events", from_board / "second.csv", "--out", from_board, "--overwrite"
    )
    assert done.returncode == 2 and content(from_board) == before


@pytest.mark.parametrize(("name", "status"), [("board.csv", 0), ("spikes.csv", 2)])
def test_an_input_in_the_folder_is_kept(run, tmp_path, cli, name, status):
    folder = run.save(tmp_path / "run")
    write_events(folder / name, run.events, overwrite=True)
    given = (folder / name).read_bytes()
    assert (
        cli("verify", folder, "--events", folder / name, "--out", folder, "--overwrite").returncode == status
    )
    assert (folder / name).read_bytes() == given


def test_the_script_of_another_job_is_not_left_beside_a_run(run, emulated, tmp_path):
    folder = export(emulated(seed=2), tmp_path / "job")
    (folder / "ebrains-job.json").write_text("{}")
    with pytest.raises(neuromatch.InputError, match=r"holds run\.py, ebrains-job\.json of an earlier job"):
        run.save(folder, overwrite=True)


def test_a_folder_in_the_place_of_a_file_is_not_removed(run, tmp_path):
    folder = run.save(tmp_path / "run")
    (folder / "report.json").unlink()
    before = content(annotate(folder / "report.json").parent)
    with pytest.raises(neuromatch.InputError, match=r"report\.json is in the way"):
        run.save(folder, overwrite=True)
    assert content(folder) == before


@pytest.mark.parametrize("copying_works", [True, False])
def test_without_hard_links_files_are_copied_or_nothing_changes(
    run, emulated, tmp_path, monkeypatch, copying_works
):
    def refuse(*_, **__):
        raise OSError(28, "No space left on device")

    folder, other = annotate(run.save(tmp_path / "run")), emulated(seed=2)
    before = content(folder)
    monkeypatch.setattr("os.link", refuse)
    if copying_works:
        assert NOTES.items() <= content(other.save(folder, overwrite=True)).items()
        return
    monkeypatch.setattr("shutil.copy2", refuse)
    with pytest.raises(neuromatch.InputError, match="No space left"):
        other.save(folder, overwrite=True)
    assert content(folder) == before and [path.name for path in tmp_path.iterdir()] == ["run"]
