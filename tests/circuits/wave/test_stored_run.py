"""A stored run of the wave keeps opening. The sample must never be made again."""

from pathlib import Path

import neuromatch

SAMPLE = Path(__file__).parents[2] / "released" / "run-v2-wave"


def test_a_stored_wave_opens_with_the_same_code():
    run = neuromatch.load_run(SAMPLE)
    rows = [line.split(",") for line in (SAMPLE / "spikes.csv").read_text().splitlines()[1:]]

    assert run.verdict.passed and run.verdict.identical == 5, run.verdict
    assert run.plan.run_id == run.events.run_id
    assert run.code.atoms[run.code.atoms >= 0].tolist() == [int(row[2]) for row in rows]
    assert [f"{value:.12g}" for value in run.code.coefficients[run.code.atoms >= 0]] == [
        row[3] for row in rows
    ]
