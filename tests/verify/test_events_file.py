import neo
import numpy as np
import pytest

from neuromatch import InputError
from neuromatch.network.events import Events
from neuromatch.verify.events_file import read_events, to_neo, write_events

RUN = "run-3fa9c1d2e0"
EVENTS = Events(np.array([3, 1200, 3]), np.array([12.5, 1234.0, 655400.25]), RUN)


def content(events):
    return sorted(zip(events.neuron.tolist(), events.time_ms.tolist(), strict=True)), events.run_id


def read_text(tmp_path, text, encoding="utf-8"):
    (tmp_path / "events.csv").write_bytes(text.encode(encoding))
    return read_events(tmp_path / "events.csv")


@pytest.mark.parametrize("run_id", [RUN, None])
@pytest.mark.parametrize("count", [0, 1, 200_000])
@pytest.mark.slow
def test_a_file_keeps_every_bit(tmp_path, count, run_id):
    rng = np.random.default_rng(0)
    events = Events(rng.integers(0, 700, count), 10 ** rng.uniform(-6, 9, count), run_id)
    write_events(tmp_path / "events.csv", events)
    read = read_events(tmp_path / "events.csv")
    assert np.array_equal(read.neuron, events.neuron) and np.array_equal(read.time_ms, events.time_ms)
    assert read.neuron.dtype.kind == "i" and read.run_id == (run_id if count else None)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_trip_through_a_spreadsheet_changes_nothing(tmp_path, encoding):
    text = (
        "Résultats du 3 mai;;;\r\n;;;\r\nRun;Time (ms);note; Neuron\r\n"
        f'{RUN};655.400,25;"late; odd";3\r\n{RUN};12,5;;3,00\r\n;1.234,00;vérifié;1.200\r\n;;;\r\n'
    )
    assert content(read_text(tmp_path, text, encoding)) == content(EVENTS)


def test_numpy_output_and_joined_files_are_read(tmp_path):
    text = "# neuron time_ms\n2.9999999999e+00 1.25e+01\n# neuron time_ms\n# second part\n4 1\n"
    assert content(read_text(tmp_path, text)) == ([(3, 12.5), (4, 1.0)], None)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("3,12.5\n", "no header with the columns neuron and time_ms"),
        ("neuron,time_s\n3,1\n", "no header"),
        ("neuron,time_ms,neuron\n3,1,4\n", "two columns named neuron"),
        ("neuron,time_ms\n3.5,1\n", "line 2: 3.5 is not a neuron"),
        ("neuron,time_ms\n-1,1\n", "line 2: -1 is not a neuron"),
        ("neuron,time_ms\n1e30,1\n", "is not a neuron"),
        ("neuron,time_ms\n3,1\n4\n", "line 3, column 2: the cell is empty"),
        ("neuron,time_ms\n3,12,5\n", "line 2: 3 cells where 2"),
        ("neuron,time_ms\n#REF!,12\n", "'#REF!' is not a number"),
        ("neuron,time_ms,run\n3,1,run-aa\n3,2,run-bb\n", "mixes the events of 'run-aa' and 'run-bb'"),
        ("neuron,time_ms,run\n3,1,\x1b[31m\n", r"names the run '\\x1b"),
    ],
)
def test_a_faulty_file_is_named(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path, text)


def test_neo_objects_go_both_ways():
    trains = to_neo(EVENTS, 1201, 700_000)
    assert len(trains) == 1201 and trains[3].magnitude.tolist() == [12.5, 655400.25]
    assert trains[0].size == 0 and trains[0].t_stop == 700_000
    block, segment = neo.Block(), neo.Segment()
    segment.spiketrains.extend([trains[1200], trains[3]])
    block.segments.append(segment)
    for source in (trains, segment, segment.spiketrains, block):
        assert content(read_events(source)) == content(EVENTS)


def test_plain_trains_are_numbered_by_place_and_converted_to_ms():
    trains = [neo.SpikeTrain(times, units="s", t_stop=2) for times in ([], [0.5, 1.5])]
    assert content(read_events(trains)) == ([(1, 500.0), (1, 1500.0)], None)
    assert content(read_events([])) == ([], None)


def test_ambiguous_neo_objects_are_refused():
    train = to_neo(EVENTS, 1201, 700_000)[3]
    for source, cause in ((neo.Block(), "0 segments"), ([train, train], "one source_index"), (7, "this int")):
        with pytest.raises(InputError, match=cause):
            read_events(source)
    with pytest.raises(InputError, match="outside 0 to 9"):
        to_neo(EVENTS, 10, 700_000)
