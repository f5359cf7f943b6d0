"""Headers, labels and empty rows: read rightly, or stop with the flag that settles the doubt."""

import re

import numpy as np
import pytest

from neuromatch import InputError, load_dictionary
from neuromatch.inputs.tables import TableHints, read_table

DATA = np.random.default_rng(0).normal(size=(6, 8)).round(3)
CHANNELS = [f"ch{n}" for n in range(8)]
COUNT, CLASSES, WORDS = range(6), [3, 0, 0, 1, 2, 1], list("abcabc")
TIMES, WAVELENGTHS = [n / 2 for n in range(8)], range(400, 480, 10)


@pytest.fixture
def table(tmp_path):
    def write(header=None, before=(), after=(), rows=DATA):
        lines = [[*(c[n] for c in before), *row, *(c[n] for c in after)] for n, row in enumerate(rows)]
        lines = [header, *lines] if header else lines
        (tmp_path / "t.csv").write_text("".join(",".join(map(str, line)) + "\n" for line in lines))
        return tmp_path / "t.csv"

    return write


CLEAR = {
    "trial numbers": (["trial", *CHANNELS], [COUNT], []),
    "two label columns": (["Subject ID", "Trial", *CHANNELS], [CLASSES, COUNT], []),
    "words last": ([*CHANNELS, "label"], [], [WORDS]),
    "words last, no header": (None, [], [WORDS]),
    "classes last": ([*CHANNELS, "class"], [], [CLASSES]),
    "pandas index, shuffled": (["", *CHANNELS], [[4, 17, 2, 9, 0, 5]], []),
    "pandas index and wavelengths": (["", *WAVELENGTHS], [COUNT], []),
    "pandas names and times": (["", *TIMES], [WORDS], []),
    "pandas twice": (["", "Unnamed: 0", *range(8)], [COUNT, COUNT], []),
    "a word among times": ([*TIMES, "target"], [], [CLASSES]),
    "names and wavelengths": (["name", *WAVELENGTHS], [WORDS], []),
    "a time for each row": (["Time (s)", *CHANNELS], [[0.1, 0.35, 0.9, 1.0, 1.7, 2.2]], []),
}


@pytest.mark.parametrize("case", CLEAR)
def test_what_is_clear_is_read_and_named(table, case):
    found = read_table(table(*CLEAR[case]))
    header, before, after = CLEAR[case]
    assert np.array_equal(found.values, DATA)
    assert len(found.left_out) == bool(header) + len(before) + len(after)


DOUBTFUL = {
    "times as a header": (TIMES, [], []),
    "wavelengths as a header": (WAVELENGTHS, [], []),
    "octaves as a header": ([125 * 2**n for n in range(8)], [], []),
    "rounded times as a header": ([round(n / 360, 4) for n in range(8)], [], []),
    "an index without a header": (None, [range(1, 7)], []),
    "an index of an unknown name": (["essai", *CHANNELS], [COUNT], []),
    "classes without a header": (None, [], [CLASSES]),
    "a measure of an unknown name": ([*CHANNELS, "age"], [], [[31.5, 40.2, 22.9, 57.1, 33.3, 61.0]]),
}


def flags_in(message):
    names = {"--header": {"header": True}, "--no-header": {"header": False}}
    found = re.findall(r"(--[\w-]+)(?: ([\d,-]+|zero|skip))?", message)
    return [TableHints(**names.get(flag) or {flag[2:].replace("-", "_"): value}) for flag, value in found]


@pytest.mark.parametrize("case", DOUBTFUL)
def test_a_doubt_stops_and_each_flag_that_it_names_settles_it(table, case):
    path = table(*DOUBTFUL[case])
    with pytest.raises(InputError) as doubt:
        read_table(path)
    as_label, as_data = (read_table(path, hints).values for hints in flags_in(str(doubt.value)))
    assert np.array_equal(as_label, DATA)
    assert as_data.shape in ((7, 8), (6, 9))


@pytest.mark.parametrize("case", DOUBTFUL)
def test_a_dictionary_in_doubt_is_settled_by_a_suffix(table, case):
    with pytest.raises(InputError) as doubt:
        load_dictionary(table(*DOUBTFUL[case]))
    settled = load_dictionary(re.search(r"--dictionary (\S+)", str(doubt.value))[1])
    assert np.array_equal(settled.atoms, load_dictionary(DATA).atoms)


def test_the_length_of_the_atoms_settles_a_doubt_about_a_column(table):
    found = read_table(table(None, [], [CLASSES]), n_samples=8)
    assert np.array_equal(found.values, DATA) and found.left_out == ("column 9",)
    assert read_table(table(None, [], [CLASSES]), n_samples=9).values.shape == (6, 9)
    with pytest.raises(InputError, match="even steps"):
        read_table(table(None, [COUNT], []), n_samples=9)


@pytest.mark.parametrize("seed", range(40))
def test_ordinary_data_raise_no_doubt(table, seed):
    rng = np.random.default_rng(seed)
    shape = rng.integers(1, 30), rng.integers(8, 20)
    noise = rng.normal(size=shape)
    kinds = noise, noise.round(1), noise.cumsum(axis=1), rng.integers(-500, 500, shape), np.eye(*shape)
    for rows in (*kinds, np.arange(noise.size).reshape(shape)):
        assert np.array_equal(read_table(table(rows=rows)).values, rows)


@pytest.mark.parametrize("blank", ["", "nan", "NA"])
@pytest.mark.parametrize("indexed", [False, True])
@pytest.mark.parametrize("row", [0, 2])
def test_an_empty_row_never_shifts_the_others_unasked(table, blank, indexed, row):
    rows = [[blank] * 8 if n == row else each for n, each in enumerate(DATA)]
    path = table([""] * indexed + CHANNELS, [COUNT] * indexed, rows=rows)
    with pytest.raises(InputError, match=f"line {row + 2}: the row has no values") as doubt:
        read_table(path)
    zero, skip = (read_table(path, hints) for hints in flags_in(str(doubt.value)))
    assert np.array_equal(zero.values, DATA * (np.arange(6) != row)[:, None])
    assert np.array_equal(skip.values, np.delete(DATA, row, 0)) and "1 empty row" in skip.left_out


@pytest.mark.parametrize("gap", ["", '""'])
def test_a_blank_line_in_a_single_column_is_a_missing_sample(tmp_path, gap):
    (tmp_path / "t.csv").write_text(f"mv\n0.5\n{gap}\n0.7\n\n")
    with pytest.raises(InputError, match="line 3"):
        read_table(tmp_path / "t.csv", recording=True)
    assert read_table(tmp_path / "t.csv", TableHints(empty_rows="zero")).values.tolist() == [
        [0.5],
        [0],
        [0.7],
    ]


def test_a_pandas_series_is_one_column(table):
    found = read_table(table(["", 0], [range(8)], rows=DATA[0][:, None]))
    assert np.array_equal(found.values, DATA[0][:, None])


@pytest.mark.parametrize(
    ("columns", "places"), [("2-3,CH7", [1, 2, 7]), (["ch1", 1], [1, 0]), (3, [2]), ("all", range(8))]
)
def test_columns_are_chosen_by_name_or_number(table, columns, places):
    assert np.array_equal(read_table(table(CHANNELS), TableHints(columns=columns)).values, DATA[:, places])


@pytest.mark.parametrize("columns", ["0", "9", "3-2", "ecg", "", []])
def test_a_column_that_is_not_there_is_named(table, columns):
    with pytest.raises(InputError, match="no column"):
        read_table(table(CHANNELS), TableHints(columns=columns))


SECONDS = np.arange(720) / 360
CLOCKS = {
    "time_s": [f"{t:.4f}" for t in SECONDS],
    "Time (ms)": [f"{1000 * t + 50:.1f}" for t in SECONDS],
    "t": SECONDS,
    "": SECONDS,
    "Elapsed time": [f"0:{t:09.6f}" for t in SECONDS],
    "stamp": [f"2026-01-01T10:00:{t:09.6f}" for t in SECONDS],
}


@pytest.mark.parametrize("heading", CLOCKS)
def test_a_time_column_gives_the_rate(table, heading):
    rows = np.random.default_rng(0).normal(size=(720, 2))
    found = read_table(table(heading and [heading, "I", "II"], [CLOCKS[heading]], rows=rows), recording=True)
    assert (found.time.rate, found.time.uneven) == (360, False)
    assert np.array_equal(found.values, rows)


def test_an_index_is_no_clock_and_gaps_are_named(table):
    rows = np.random.default_rng(0).normal(size=(20, 1))
    assert read_table(table(["sample", "mV"], [range(20)], rows=rows), recording=True).time is None
    gapped = read_table(table(["time", "mV"], [np.r_[0:10, 30:40] / 100], rows=rows), recording=True)
    assert gapped.time.rate == 100 and "the gaps in its times" in gapped.left_out
    with pytest.raises(InputError, match="line 12: the time does not go on"):
        read_table(table(["time", "mV"], [np.r_[5:15, 0:10] / 100], rows=rows), recording=True)


@pytest.mark.parametrize("spelling", ["({})", "{}-", "{} mV", "{}%", "${}"])
def test_samples_in_an_unread_spelling_do_not_pass_for_labels(table, spelling):
    with pytest.raises(InputError, match=r"line 2, column 9: .* is not a number"):
        read_table(table([*CHANNELS, "ch8"], [], [[spelling.format(abs(x)) for x in DATA[:, 0]]]))


def test_a_damaged_time_is_named_and_a_row_of_units_is_used(tmp_path):
    (tmp_path / "t.csv").write_text("time,lead\nms,mV\n0,0.3\n4,0.1\n8,0.7\n")
    assert read_table(tmp_path / "t.csv", recording=True).time.rate == 250
    (tmp_path / "t.csv").write_text("time,lead\n0,0.3\nn/a,0.1\n8,0.7\n")
    with pytest.raises(InputError, match="line 3, column 1"):
        read_table(tmp_path / "t.csv", recording=True)


def lines(rows=DATA, before=lambda n: [], between=","):
    return "".join(between.join(map(str, [*before(n), *row])) + "\n" for n, row in enumerate(rows))


NAMES = ",".join(CHANNELS)
WRITERS = {
    "R's write.table": " ".join(CHANNELS) + "\n" + lines(before=lambda n: [f'"{n * n + 3}"'], between=" "),
    "R's printed matrix": lines(before=lambda n: [f"[{n + 1},]"], between=" "),
    "NumPy's header": f"# trial,{NAMES}\n" + lines(before=lambda n: [n * n]),
    "joined frames of pandas": ",0,1,2,3,4,5,6,7\n" + lines(before=lambda n: [n % 3]),
    "two levels of index": f",,{NAMES}\n" + lines(before=lambda n: [n // 2, n % 2]),
    "joined files": f"{NAMES}\n{lines(DATA[:3])}{NAMES}\n{lines(DATA[3:])}",
    "doses as labels": lines(before=lambda n: [f"{n + 0.5}mM"]),
    "an instrument's settings": "Gain" + ",2" * 8 + f"\n{NAMES}\n" + lines(),
}


@pytest.mark.parametrize("writer", WRITERS)
def test_tables_as_other_programs_write_them(tmp_path, writer):
    (tmp_path / "t.dat").write_text(WRITERS[writer])
    found = read_table(tmp_path / "t.dat")
    assert np.array_equal(found.values, DATA) and found.left_out


SORTED = np.tile(DATA, (20, 1))
IN_DOUBT = {
    "numbers below a header of words": (f"{NAMES}\n{lines([WAVELENGTHS])}{lines()}", DATA),
    "two levels of header": (",a,a,a,a,b,b,b,b\n,0,1,2,3,0,1,2,3\n" + lines(before=lambda n: [n]), DATA),
    "numbers of electrodes": (lines([[12, 7, 33, 4, 21, 9, 18, 2]]) + lines(), DATA),
    "sorted classes": (lines(SORTED, lambda n: [n // 100]), SORTED),
    "two labels of unknown names": (f"mouse,day,{NAMES}\n" + lines(before=lambda n: [n // 2, n % 2]), DATA),
    "a first trial with a name alone": (f",{NAMES}\na{',' * 8}\n" + lines(before=lambda n: ["b"]), DATA),
}


@pytest.mark.parametrize("case", IN_DOUBT)
def test_the_remedy_of_a_doubt_works_for_a_file_of_any_suffix(tmp_path, case):
    text, atoms = IN_DOUBT[case]
    (tmp_path / "t.dat").write_text(text)
    with pytest.raises(InputError) as doubt:
        load_dictionary(tmp_path / "t.dat")
    settled = load_dictionary(re.search(r"--dictionary (\S+)", str(doubt.value))[1])
    assert np.array_equal(settled.atoms, load_dictionary(atoms).atoms)


@pytest.mark.parametrize("places", [(np.arange(8) + 0.5) / 8, np.linspace(0, 1, 16)])
def test_cosines_have_neither_a_header_nor_labels(table, places):
    cosines = np.cos(np.pi * np.outer(np.arange(1, 8), places))
    assert np.array_equal(read_table(table(rows=cosines)).values, cosines)


def test_samples_that_equal_a_short_header_are_kept(table):
    found = read_table(table([0], rows=[[3], [0], [5]]), TableHints(header=True))
    assert found.values.ravel().tolist() == [3, 0, 5]


TICKS, LEADS = np.arange(200), np.random.default_rng(0).normal(size=(200, 2))
TIMED = {
    "milliseconds since 1970": (["timestamp", "x", "y"], [1_700_000_000_000 + 4 * TICKS], []),
    "nanoseconds since 1970": (["time", "x", "y"], [1_700_000_000 * 10**9 + 4_000_000 * TICKS], []),
    "a microcontroller": (["millis", "a0", "a1"], [4 * TICKS + TICKS % 3 // 2], []),
    "an oscilloscope": (["x-axis,1,2\nsecond", "Volt", "Volt"], [TICKS / 250], []),
    "quoted units": (["'Elapsed time','I','II'\n'seconds'", "'mV'", "'mV'"], [TICKS / 250], []),
    "jitter": (None, [TICKS / 250 + np.random.default_rng(0).uniform(0, 0.002, 200)], []),
    "an index and times": (None, [TICKS, TICKS / 250], []),
    "times last": (None, [], [TICKS / 250]),
    "channels named like labels": (["time", "T", "stimulus"], [TICKS / 250], []),
}


@pytest.mark.parametrize("case", TIMED)
def test_times_are_told_from_channels(table, case):
    found = read_table(table(*TIMED[case], rows=LEADS), recording=True)
    assert np.array_equal(found.values, LEADS)
    assert found.time.rate == pytest.approx(250, rel=0.002)


TRIALS = np.random.default_rng(3).normal(0, 3, (7, 5))


def sheet(table, **footer):
    labels = [*(f"trial {index}" for index in range(len(TRIALS))), *footer]
    return read_table(
        table(["name", *"abcde"], [labels], rows=np.vstack([TRIALS, *footer.values()]).round(2))
    )


@pytest.mark.parametrize(
    "footer",
    [
        {"Total": TRIALS.sum(axis=0)},
        {"Average:": TRIALS.mean(axis=0), "Std. dev.": TRIALS.std(axis=0, ddof=1)},
        {"min": TRIALS.min(axis=0), "median": np.median(TRIALS, axis=0), "max": TRIALS.max(axis=0)},
    ],
)
def test_rows_of_totals_and_averages_are_left_out_and_named(footer, table):
    found = sheet(table, **footer)
    assert np.allclose(found.values, TRIALS, atol=0.005)
    assert found.left_out[-len(footer) :] == tuple(f"the row {label!r}" for label in footer)


def test_a_signal_that_is_only_named_like_a_total_stays(table):
    assert len(sheet(table, Mean=TRIALS.mean(axis=0) + 0.05).values) == 8
    assert len(sheet(table, Max=TRIALS[0], Total=TRIALS.sum(axis=0) + TRIALS[0]).values) == 8


@pytest.mark.parametrize(("n_totals", "n_left_out"), [(16, 16), (17, 0)])
def test_a_footer_has_at_most_16_rows(n_totals, n_left_out, table):
    rows = np.vstack([TRIALS, *[TRIALS.sum(axis=0)] * n_totals]).round(2)
    labels = ["trial"] * len(TRIALS) + ["Total"] * n_totals
    assert len(read_table(table(["name", *"abcde"], [labels], rows=rows)).values) == len(rows) - n_left_out


@pytest.mark.parametrize("line", ["{}", "{},"])
def test_a_recording_of_times_without_samples_is_refused(line, tmp_path):
    lines = [line.format("time_s") + "mv" * ("," in line), *(line.format(step / 250) for step in range(40))]
    (tmp_path / "times.csv").write_text("\n".join(lines))
    with pytest.raises(InputError, match=r"times in column 1, and no samples beside them.*--columns 1"):
        read_table(tmp_path / "times.csv", recording=True)


def test_a_header_may_name_a_last_column_that_is_empty(table):
    trials = [7 * n % 5 for n in range(len(TRIALS))]
    found = read_table(table(["trial", *"abcde", "notes"], [trials], [[""] * len(TRIALS)], TRIALS))
    assert found.names == tuple("abcde") and np.array_equal(found.values, TRIALS)
