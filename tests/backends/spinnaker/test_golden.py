"""Events that the firmware once emitted. These tests need neither Unicorn nor sPyNNaker."""

from pathlib import Path

import numpy as np
import pytest

import neuromatch
from neuromatch_backends.spinnaker.engines import emulate

GOLDEN = Path(__file__).parent / "golden"


@pytest.fixture(params=["latency", "rank-nonnegative-gains", "lanes-two-step-delays"])
def run(request):
    return neuromatch.load_run(GOLDEN / request.param)


def test_the_integer_reference_still_agrees_with_the_firmware(run):
    assert run.engine == "firmware"
    assert run.verdict.divergence is None
    assert run.verdict.identical == 7


def test_the_emulator_still_emits_the_same_events(run):
    events = emulate(run.plan)
    assert len(events.neuron) >= 7 * 4
    np.testing.assert_array_equal(events.neuron, run.events.neuron)
    np.testing.assert_array_equal(events.time_ms, run.events.time_ms)
