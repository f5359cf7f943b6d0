import re
from importlib import resources

import numpy as np
import pytest
from problems import random_atoms, random_signals

import neuromatch
from neuromatch.errors import DoesNotFitError, InputError
from neuromatch.verify.wording import time_of
from neuromatch_backends.brainscales.planning import lowering

CHIPS = ("brainscales2", "brainscales1", "spikey")


def plan(dictionary="natural-6", n_spikes=4, signals=None, **options):
    return neuromatch.plan(signals, dictionary, "brainscales", n_spikes, limit=64, **options)


def changed(**tables):
    return neuromatch.load_hardware("brainscales2").updated(**tables)


@pytest.mark.parametrize("name", CHIPS)
def test_every_figure_names_its_source_or_says_assumed(name):
    text = (resources.files("neuromatch_hardware") / f"{name}.toml").read_text(encoding="utf-8")
    header, _, tables = text.partition("\n[precision]")
    sources = set(re.findall(r"\[\w+\]", header))
    entries = [line for line in tables.splitlines() if " = " in line]
    assert len(entries) > 40
    for line in entries:
        cited = set(re.findall(r"\[[a-z]\w+\]", comment := line.partition("#")[2]))
        assert cited <= sources and (cited or "assumed" in comment or "chosen" in comment), line


@pytest.mark.slow
def test_the_refresh_interval_follows_the_tolerance():
    def chosen(max_loss_db):
        limits = {
            "max_loss_db": max_loss_db,
            "min_choice_ratio": 0.5,
            "max_amplitude_error": 1,
            "negligible_energy": 0,
        }
        return plan(hardware=changed(tolerance={"latency": limits})).report()

    reports = [chosen(limit) for limit in (0.02, 0.5, 3)]
    assert [report["resources"]["refresh"] for report in reports] in ([1, 2, 4], [1, 3, 4])
    assert reports[1]["predicted_loss_db"] < 0.5


def test_few_signals_keep_refresh_1():
    enough, few = (neuromatch.plan(None, "natural-6", "brainscales", 2, limit=n).report() for n in (64, 63))
    assert (enough["resources"]["refresh"], few["resources"]["refresh"]) == (2, 1)
    assert "fewer than 64 signals" in " ".join(few["notes"])


def test_the_forecast_foresees_the_verdict():
    assert plan(refresh=1).expected.passed
    assert not plan(refresh=1, calibrate=False).expected.passed


def test_the_chip_picks_the_winner_unless_the_host_is_asked_or_needed():
    def helped(*job, **options):
        forecast = plan(*job, **options)
        named = "--argmax host" in forecast.report()["steps"]["on_host"]
        assert forecast.plan.design.contenders == (8 if named else 1)
        return named

    assert not helped(refresh=1) and helped(argmax="host")
    assert plan(refresh=1).plan.run_id != plan(argmax="host").plan.run_id
    strict = neuromatch.load_hardware("spikey").updated(tolerance={"latency": {"min_choice_ratio": 0.995}})
    assert not helped(hardware="spikey") and helped(hardware=strict)
    assert not helped(hardware=strict, argmax="chip")


def test_one_half_of_the_chip_is_used_where_it_is_enough():
    def design(atoms):
        return plan(random_atoms(atoms, 8), 1, random_signals(2, 8)).plan.design

    found = [
        (each.sizes["match"], each.links["input_per_ms"], each.mirrors)
        for each in map(design, (112, 113, 225))
    ]
    assert found == [(256, 125, 1), (468, 62.5, 1), (466, 62.5, 2)]


def test_a_hardware_file_without_a_routing_table_still_gets_the_rule():
    chip = {name: table for name, table in changed().chip.items() if name != "routing"}
    earlier = changed().model_copy(update={"chip": chip})
    assert plan(hardware=earlier, refresh=1).plan.design.router == plan(refresh=1).plan.design.router
    assert plan(hardware=changed(chip={"routing": {"buses": 0}}), refresh=1).plan.design.router is None


def test_the_design_is_the_race_circuit(monkeypatch):
    design, original = plan(refresh=2).plan.design, lowering.race_circuit
    assert set(design.weights) == {
        *("pixels>match", "clock>match", "match>stop", "stop>match", "match>match", "match>winner"),
        *("winner>latch", "latch>latch", "clock>latch", "latch>burst", "burst>match"),
    }

    def rewired(program, layout):
        circuit = original(program, layout)
        next(each for each in circuit.synapses if each.pre == "pixels").weight[:] *= -1
        return circuit

    monkeypatch.setattr(lowering, "race_circuit", rewired)
    alone = plan(refresh=1).plan.design
    assert set(alone.weights) == {"pixels>match", "clock>match"}
    assert np.array_equal(np.sign(alone.weights["pixels>match"]), -np.sign(design.weights["pixels>match"]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"dictionary": "natural-16", "refresh": 2},
            "324 atoms need 2,593 neurons.* 512.*--refresh 1, or at most 38 atoms",
        ),
        ({"hardware": "spikey", "refresh": 2}, "current synapses.*Use --refresh 1"),
        ({"hardware": "brainscales1", "refresh": 2}, "current synapses.*Use --refresh 1"),
        ({"amplitude": "rank", "refresh": 2}, "--amplitude latency"),
        ({"refresh": 20, "n_spikes": 32}, "the limit is 16"),
        ({"weight_bits": 7}, "7 weight bits.* has 6"),
        ({"ladder_levels": 1000}, "the limit is 256"),
        (
            {"dictionary": random_atoms(30, 110), "signals": random_signals(2, 110), "refresh": 2},
            "synapse rows.* has 256",
        ),
        (
            {"dictionary": random_atoms(3, 900), "signals": random_signals(2, 900), "hardware": "spikey"},
            "900 samples.* hears 6.*--frame 64",
        ),
        ({"hardware": changed(capacity={"synapses": 100})}, "has 100"),
        ({"hardware": changed(capacity={"neurons": 2})}, "has 2"),
        ({"hardware": changed(precision={"input_steps": 4})}, "Raise precision.input_steps"),
    ],
)
def test_what_cannot_fit_is_refused_with_amount_limit_and_remedy(options, message):
    with pytest.raises(DoesNotFitError, match=message):
        plan(**options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"delay_steps": 2}, "--delay-steps"),
        ({"lanes": 2}, "--lanes"),
        ({"circuit": "wave"}, "cannot run the wave"),
        ({"argmax": "ppu"}, "Use chip or host"),
        ({"argmax": "host", "refresh": 2}, "Leave out --argmax host"),
        ({"hardware": changed(precision={"amplitude_steps": 32})}, "amplitude_steps"),
        ({"hardware": changed(wave={"levels": 8})}, r"\[wave\] has no meaning"),
        ({"hardware": changed(ranges={"voltage": 1024})}, "ranges"),
        ({"hardware": changed(timing={"timestep_ms": 1.0})}, "timestep_ms"),
        ({"signals": random_signals(2, 5), "basis": random_atoms(5, 36)}, "earlier layer"),
    ],
)
def test_options_without_meaning_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        plan(**options)


@pytest.mark.parametrize(
    ("chip", "message"),
    [
        ({"mismatch": {"gian": [0, 0]}}, "unknown key chip.mismatch.gian"),
        ({"operation": {"tau_m_ms": 100}}, "operation.tau_m_ms is outside the chip's limits"),
        ({"synapse": "conductance"}, "e_rev_mv"),
        ({"routing": {"buses": 200}}, "routing.buses"),
        ({"limits": {"tau_m_ms": [60, 1]}}, "lower end"),
    ],
)
def test_a_wrong_chip_table_gets_one_short_error(chip, message):
    with pytest.raises(InputError, match=message) as error:
        changed(chip=chip)
    assert len(str(error.value)) < 250


def test_a_whole_image_is_refused_by_name():
    with pytest.raises(InputError, match="cannot code a whole image"):
        neuromatch.plan(None, "natural-6", "brainscales", 4, stride=6)


@pytest.mark.slow
def test_frames_too_long_for_the_chip_are_refused_with_a_length_that_works():
    time = np.arange(4096) / 8000
    chord = sum(np.sin(2 * np.pi * pitch * time) / k for k, pitch in enumerate((220, 347, 513, 911), 1))
    recording = chord + np.random.default_rng(0).normal(0, 0.2, len(time))
    with pytest.raises(DoesNotFitError, match=r"1,024 samples .* rounding and noise.*--frame 128"):
        neuromatch.plan(recording, frame=1024, backend="brainscales")
    assert neuromatch.plan(recording, frame=128, backend="brainscales").expected.passed


def test_the_summary_turns_model_time_into_the_chips():
    report = plan(refresh=1).report()
    model_ms, chip_ms = (float(ms.replace(",", "")) for ms in re.findall(r"([\d,.]+) ms", time_of(report)))
    assert chip_ms == pytest.approx(model_ms / 1000, rel=0.01)
