import base64
import re
import subprocess
import sys
from dataclasses import replace
from html.parser import HTMLParser

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from problems import emulate, random_atoms, random_signals

import neuromatch
from neuromatch.network.events import Events
from neuromatch.report import render_html, write_report
from neuromatch.report.race import draw_race
from neuromatch.report.reconstruction import Comparison
from neuromatch.signals import Signals, default_photograph

ATOMS = random_atoms(10, 12)
CROP = default_photograph()[None, 100:140, 190:240]


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, name, attributes):
        self.tags.add(name)
        self.links += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def emulated(signals, dictionary=ATOMS, n_spikes=4, **options):
    plan = neuromatch.plan(signals, dictionary, n_spikes=n_spikes, resources=False, **options).plan
    return neuromatch.Run("spinnaker", "emulator", "The emulator ran.", plan, emulate(plan), {})


def without(run, index):
    return replace(
        run, events=Events(*(np.delete(x, index) for x in (run.events.neuron, run.events.time_ms)))
    )


@pytest.fixture(scope="module")
def run():
    return emulated(random_signals(6, 12))


@pytest.mark.slow
def test_the_page_is_self_contained_and_states_the_results(tmp_path):
    run = emulated(CROP, "natural-8")
    run = replace(
        run, details={"resources": {"cores": 1234, "sdram": {"bytes": 56}}, "notes": ["Mind this."]}
    )
    page = Page(write_report(run, tmp_path).read_text(encoding="utf-8"))
    embedded = {base64.b64decode(link.removeprefix("data:image/png;base64,")) for link in page.links}
    assert embedded == {file.read_bytes() for file in (tmp_path / "figures").iterdir()} and len(embedded) == 6
    assert not page.tags & {"script", "link", "iframe"}
    for fact in (
        "Verified",
        "The emulator ran.",
        "35 of 35",
        f"{run.verdict.loss_db:.3f} dB",
        "1,234",
        "Mind this.",
    ):
        assert fact in page.text
    assert re.search(r"SDRAM\s+bytes\s+56", page.text) and "First divergence" not in page.text


@pytest.mark.slow
def test_a_failure_shows_its_first_divergence(run):
    lost = np.argsort(run.events.time_ms)[4 * 2 + 1]
    broken = without(run, lost)
    text = Page(render_html(broken)).text
    assert "Failed" in text and "Verified" not in text and "Signal 2, rank 1: missing spike" in text
    assert text.index("Signal 2, rank 1") < text.index("Reconstruction")

    figure = Figure()
    draw_race(figure, broken, 2)
    expected, emitted = ({tuple(point) for point in line.get_xydata()} for line in figure.axes[1].lines)
    assert expected - emitted == {(run.events.time_ms[lost], run.events.neuron[lost])} and len(emitted) == 3


def test_the_run_s_reconstruction_comes_from_its_events(run):
    given, floats, ours = Comparison.of(without(run, slice(None))).versions
    assert np.array_equal(given, run.task.signals.values[:3]) and floats.any() and not ours.any()


def test_a_large_image_is_drawn_in_part(monkeypatch):
    monkeypatch.setattr("neuromatch.report.reconstruction._MOST_PIXELS", 9 * 64)
    run = emulated(CROP, "natural-8")
    whole = run.task.signals.pictures(run.code.reconstruct(run.task.dictionary.atoms))[0]
    given, _, ours = Comparison.of(run).versions
    assert given == pytest.approx(CROP[0, 8:32, 16:40]) and np.abs(ours - whole[8:32, 16:40]).mean() < 0.02


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("make", "outcome"),
    [
        (lambda: emulated(np.ones((1, 1)), np.ones((1, 1)), 1), "Verified"),
        (lambda: emulated(np.zeros((2, 12))), "Verified"),
        (lambda: emulated(np.ones((1, 1, 1)), "natural-6"), "Verified"),
        (lambda: without(emulated(random_signals(2, 12), n_spikes=30), -1), "Failed"),
        (lambda: without(emulated(CROP, "natural-6", limit=7), slice(None)), "Failed"),
        (lambda: without(emulated(random_signals(3, 12), lanes=2), -1), "Failed"),
    ],
    ids=["one sample", "only zeros", "one pixel", "late divergence", "no events", "idle lane"],
)
@pytest.mark.slow
def test_a_degenerate_run_has_a_report(make, outcome):
    text = Page(render_html(make())).text
    assert outcome in text and not re.search(r"\b(nan|inf|None)\b", text)


@pytest.mark.filterwarnings("error")
@pytest.mark.slow
def test_an_analog_run_is_explained_without_an_integer_reference():
    run = neuromatch.deploy(random_signals(3, 12), ATOMS, "brainscales", 2, refresh=1)
    for shown in (run, without(run, slice(None))):
        text = Page(render_html(shown)).text
        assert f"{shown.verdict.quality.choice_ratio:.1%}\nof the best correlation" in text
        assert run.ran_on in text and "integer reference" not in text and "ladder of levels" not in text


@pytest.mark.slow
def test_a_user_s_text_stays_text():
    name = r'<script>alert("x")</script> $\frac{$ &amp;'
    run = emulated(Signals(random_signals(2, 12), name), neuromatch.Dictionary(ATOMS, name=name))
    run = replace(run, ran_on=name, details={name: {name: name}, "error_budget_db": {r"$\frac{$": 0.1}})
    for html, times in ((render_html(run), 6), (run.task.dictionary._repr_html_(), 1)):
        page = Page(html)
        assert "script" not in page.tags and page.text.count(name) == times


@pytest.mark.slow
def test_the_notebook_and_matplotlib_are_left_as_they_were(run):
    html = run._repr_html_()
    rules = re.sub(r"/\*.*?\*/|@media[^{]*\{", "", re.search("<style>(.*)</style>", html, re.DOTALL)[1])
    selectors = [part.strip() for group in re.findall(r"([^{}]+)\{", rules) for part in group.split(",")]
    assert len(selectors) > 20 and all(selector.startswith(".neuromatch") for selector in selectors)
    assert not Page(html).tags & {"html", "head", "body"}
    with matplotlib.rc_context({"text.usetex": True, "figure.facecolor": "black", "font.size": 30}):
        assert render_html(run) == html
        assert matplotlib.rcParams["font.size"] == 30


@pytest.mark.slow
def test_pyplot_is_never_imported():
    script = "import neuromatch, sys; neuromatch.Dictionary([[1, 2]])._repr_html_(); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "matplotlib.figure" in modules and "matplotlib.pyplot" not in modules


@pytest.mark.filterwarnings("error")
def test_dictionaries_and_codes_show_themselves():
    shown = {
        "36 atoms of 36 samples": neuromatch.load_dictionary("natural-6"),
        "10 atoms of 12 samples": neuromatch.Dictionary(ATOMS),
        "3 signals; 6 spikes": neuromatch.encode(random_signals(3, 12), ATOMS, 2),
        "1 signal; 0 spikes": neuromatch.encode(np.zeros(12), ATOMS, 2),
    }
    for summary, thing in shown.items():
        page = Page(thing._repr_html_())
        assert summary in page.text and len(page.links) == 1
