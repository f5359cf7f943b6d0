"""The firmware engine: its parts, the faults that it names, and deployments on it."""

import struct

import numpy as np
import pytest
from problems import awkward_problem

import neuromatch
from neuromatch.deployment.run import Run
from neuromatch.errors import EngineError
from neuromatch_backends.spinnaker import engines
from neuromatch_backends.spinnaker.firmware import run_function, run_script
from neuromatch_backends.spinnaker.firmware.loader import read_binary
from neuromatch_backends.spinnaker.firmware.router import Entry, Router

pytest.importorskip("unicorn")


def provoke_faults(sim):
    """Each case differs from the healthy one in one respect. Returns what `run` said."""
    import numpy as np
    from spinn_front_end_common.interface.provenance import ProvenanceWriter
    from spynnaker.pyNN.models.common import NeuronRecorder

    from neuromatch.errors import EngineError

    def attempt(lines=255, weight=0.001, then=None, **options):
        sim.setup(timestep=1.0)
        sources = sim.Population(lines, sim.SpikeSourceArray(spike_times=[2.0]))
        options = {"max_expected_summed_weight": [0.5, 0.5], "n_synapse_cores": 0} | options
        cell = sim.Population(1, sim.IF_curr_delta(), label="victim", additional_parameters=options)
        rows = np.array([(line, 0, weight, 1.0) for line in range(lines)])
        sim.Projection(sources, cell, sim.FromListConnector(rows), sim.StaticSynapse())
        cell.record("v")
        try:
            sim.run(20)
            if then:
                then(cell)
                sim.run(1)
        except EngineError as error:
            return str(error)
        finally:
            sim.end()
        return "no fault"

    def report_router_drops(cell):
        # Only a physical router drops packets, so this writes what sPyNNaker would read from one.
        with ProvenanceWriter() as database:
            for counter, value in ("Dropped_Multicast_Packets", 9), ("Reinjected", 7):
                database.insert_router(0, 0, f"Run{counter}", value)
            database.insert_router(0, 0, "RunMissed_For_Reinjection", 2)

    said = {
        "healthy": attempt(),
        "out of memory": attempt(incoming_spike_buffer_size=2**15),
        "heavy weights": attempt(weight=0.01),
        "full queue": attempt(lines=300),
        "synapse core": attempt(n_synapse_cores=1),
        "router": attempt(then=report_router_drops),
    }
    NeuronRecorder.get_buffered_sdram = lambda *_: 64
    return said | {"small recording buffer": attempt()}


@pytest.fixture(scope="module")
def said():
    return {case: str(message) for case, message in run_function(provoke_faults).items()}


@pytest.mark.slow
def test_a_full_but_not_overflowing_queue_is_no_fault(said):
    assert said["healthy"] == "no fault"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "words"),
    [
        ("out of memory", ["firmware error on victim", "IF_curr_delta.aplx", "[ERROR]"]),
        ("heavy weights", ["saturated ring buffer", "victim"]),
        ("full queue", ["lost packet: 45 packets", "victim"]),
        ("router", ["lost packet: routers dropped 2"]),
        ("small recording buffer", ["truncated recording", "victim"]),
        ("synapse core", ["victim", "n_synapse_cores"]),
    ],
)
def test_each_fault_is_named(said, case, words):
    assert [word for word in words if word not in said[case]] == [], said[case]


def small_plan(signals, n_spikes=3, **options):
    return neuromatch.plan(
        signals, awkward_problem()[1], "spinnaker", n_spikes, resources=False, **options
    ).plan


def on_firmware(plan, **options):
    outcome, _ = engines.run_firmware(plan, **options)
    return Run("spinnaker", "firmware", "", plan, outcome.events, outcome.details)


@pytest.mark.slow
def test_lanes_stream_across_pauses_even_if_their_first_signals_are_zero():
    signals = awkward_problem()[0][[0, 0, 5, 2, 6]]
    run = on_firmware(small_plan(signals, lanes=2), slots_per_run=1)
    assert run.verdict.identical == 5
    assert run.details["failures"] == []
    assert run.details["provenance"]["synaptic_events"] > 0
    assert run.details["resources"]["cores"] == 2 * run.plan.findings["real_time"]["cores_per_lane"]


@pytest.mark.slow
def test_input_lines_that_stay_empty_across_a_pause():
    run = on_firmware(small_plan(np.zeros((2, 12))), slots_per_run=1)
    assert run.verdict.identical == 2
    assert len(run.events.neuron) == 6


@pytest.mark.slow
@pytest.mark.parametrize("delay_steps", [1, 2])
def test_only_two_step_delays_survive_late_packets(delay_steps):
    plan = small_plan(awkward_problem()[0][5:6], delay_steps=delay_steps)
    # The tick in which the first winner is announced; with two steps, every other tick as well.
    winner = int(plan.schedule.ticks_of(np.array([0]), plan.reference().level)[0, 0])
    late = [winner] if delay_steps == 1 else range(plan.schedule.end(1))
    run = on_firmware(plan, late_ticks=late)
    assert run.details["provenance"]["late_packets"] > 0
    if delay_steps == 2:
        assert run.verdict.identical == 1
        assert run.details["failures"] == []
    else:
        assert run.verdict.identical == 0
        assert not run.verdict.passed
        assert any("lost packet" in line and "--delay-steps 2" in line for line in run.report()["failures"])


@pytest.mark.slow
def test_waves_of_any_length_stream_across_pauses_on_lanes_though_every_packet_is_late():
    signals = awkward_problem()[0][[0, 5, 2, 6, 3, 7, 8, 9]]
    plan = small_plan(signals, None, total_spikes=24, ladder_levels=4, lanes=2, delay_steps=2)
    assert len(set(plan.schedule.ticks)) > 2
    assert plan.n_slots > 1
    run = on_firmware(plan, slots_per_run=1, late_ticks=range(plan.schedule.end(plan.n_slots)))
    assert run.details["provenance"]["late_packets"] > 100
    assert (run.verdict.identical, run.details["failures"]) == (8, [])


@pytest.mark.slow
def test_one_late_tick_ruins_a_wave_with_one_step_delays_and_the_counters_say_so():
    plan = small_plan(awkward_problem()[0][5:6], circuit="wave", ladder_levels=4)
    run = on_firmware(plan, late_ticks=[engines.emulate(plan).time_ms[0]])
    assert run.verdict.identical == 0
    assert any("lost packet" in line for line in run.details["failures"])


@pytest.mark.slow
def test_a_script_ignores_a_configuration_in_its_folder_and_its_errors_reach_the_caller(tmp_path):
    (tmp_path / "spynnaker.cfg").write_text("[Machine]\nvirtual_board = maybe\n")
    script = tmp_path / "script.py"
    script.write_text(
        "import sys, pathlib, pyNN.spiNNaker as sim\n"
        "sim.setup(1.0)\n"
        "cell = sim.Population(1, sim.IF_curr_delta(i_offset=5.0))\n"
        "cell.record('spikes')\n"
        "sim.run(30)\n"
        "pathlib.Path(sys.argv[1]).write_text(str(len(cell.get_data().segments[0].spiketrains[0])))\n"
        "sys.exit(3)\n"
    )
    with pytest.raises(EngineError, match="the script stopped with 3"):
        run_script(script, "count.txt", folder=tmp_path)
    # 100 mV × (1 - exp(-t / 20 ms)) reaches 15 mV in 4 ticks, and one more is refractory.
    assert (tmp_path / "count.txt").read_text() == "6"


def test_routing_takes_the_first_match_and_goes_straight_on_without_one():
    east, core_3, core_4 = 1 << 0, 1 << 9, 1 << 10
    tables = {
        (0, 0): [Entry(0x10, 0xF0, east | core_3), Entry(0, 0, core_4)],
        (2, 0): [Entry(0x10, 0xF0, core_4)],
    }
    router = Router(tables, {((0, 0), 0): (1, 0), ((1, 0), 0): (2, 0)})
    assert router.destinations((0, 0), 0x1F) == [(0, 0, 3), (2, 0, 4)]
    assert router.destinations((0, 0), 0x20) == [(0, 0, 4)]
    assert router.destinations((1, 0), 0x10) == []


def test_the_loader_follows_its_records_and_refuses_other_files(tmp_path):
    records = struct.pack("<12I", 3, 0x400, 8, 0x01020304, 2, 0x80, 32, 4, 4, 0x84, 0, 0)
    (tmp_path / "good.aplx").write_bytes(records + b"code")
    binary = read_binary(str(tmp_path / "good.aplx"))
    assert binary.segments == ((0x400, b"\4\3\2\1" * 2), (0x80, b"code"))
    assert binary.entry == 0x84
    (tmp_path / "cut.aplx").write_bytes(records[:40])
    with pytest.raises(EngineError, match="not a SpiNNaker binary"):
        read_binary(str(tmp_path / "cut.aplx"))
