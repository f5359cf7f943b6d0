"""Events in and out: events.csv, and Neo spike trains."""

import csv
import os
import re
from itertools import repeat
from typing import TYPE_CHECKING, Any

import numpy as np

from ..base.storage import atomic_file
from ..base.types import PathLike
from ..errors import InputError
from ..inputs.tables import read_named_table
from ..network.events import Events

if TYPE_CHECKING:
    from neo import SpikeTrain

_MAX_NEURON = 2**31 - 1
_INDEX_JITTER = 1e-6


def read_events(source: Any) -> Events:
    """Return the events of a CSV file, a Neo `Block`, `Segment` or list of `SpikeTrain`s, or `Events`.

    A file needs the columns `neuron` and `time_ms`; `run` names the run it belongs to. A spike train's
    neuron is its `source_index` annotation, as PyNN sets it, or else its place in the list.
    """
    if isinstance(source, Events):
        return source
    if isinstance(source, str | os.PathLike):
        return _read_csv(source)
    return _from_neo(source)


def write_events(path: PathLike, events: Events, *, overwrite: bool = False) -> None:
    """Write the columns neuron, time_ms and run. Times keep their full precision."""
    with (
        atomic_file(path, overwrite=overwrite) as scratch,
        scratch.open("w", encoding="utf-8", newline="") as file,
    ):
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(("neuron", "time_ms", "run"))
        writer.writerows(zip(events.neuron.tolist(), events.time_ms.tolist(), repeat(events.run_id)))


def holds_events(path: PathLike, events: Events, jitter_ms: float = 0) -> bool:
    """Whether the file can be read, and has just these spikes, in any order."""
    try:
        stored = _read_csv(path) if os.path.isfile(path) else None
    except InputError:
        return False
    if stored is None or not np.array_equal(np.sort(stored.neuron), np.sort(events.neuron)):
        return False
    ours, theirs = (each.time_ms[np.lexsort((each.time_ms, each.neuron))] for each in (events, stored))
    renamed = None not in (stored.run_id, events.run_id) and stored.run_id != events.run_id
    return not renamed and bool((np.abs(ours - theirs) <= jitter_ms).all())


def to_neo(events: Events, n_neurons: int, duration_ms: float) -> list["SpikeTrain"]:
    """Return one Neo `SpikeTrain` per neuron, in ms, annotated with `source_index` and `run`."""
    from neo import SpikeTrain

    if len(events.neuron) and not 0 <= events.neuron.min() <= events.neuron.max() < n_neurons:
        raise InputError(f"the events name neurons outside 0 to {n_neurons - 1}. Check whose they are.")
    order = np.lexsort((events.time_ms, events.neuron))
    trains = np.split(events.time_ms[order], np.searchsorted(events.neuron[order], range(1, n_neurons)))
    start, stop = events.time_ms.min(initial=0), events.time_ms.max(initial=duration_ms)
    run = {} if events.run_id is None else {"run": events.run_id}
    return [
        SpikeTrain(times, units="ms", t_start=start, t_stop=stop, source_index=neuron, **run)
        for neuron, times in enumerate(trains)
    ]


def _read_csv(path: PathLike) -> Events:
    table = read_named_table(path, ("neuron", "time_ms"))
    neuron, time_ms = table.numbers([table.header.index("neuron"), table.header.index("time_ms")]).T
    index = np.rint(neuron)
    wrong = np.flatnonzero((np.abs(neuron - index) > _INDEX_JITTER) | (index < 0) | (index > _MAX_NEURON))
    if len(wrong):
        raise InputError(
            f"{path}, line {table.rows[wrong[0]][0]}: {neuron[wrong[0]]:g} is not a neuron. "
            "Neurons are whole numbers from 0."
        )
    runs = table.text(table.header.index("run")) if "run" in table.header else []
    return Events(index.astype(np.int64), time_ms.copy(), _one_run(set(runs), str(path)))


def _one_run(labels: set[str], subject: str) -> str | None:
    runs = sorted({label.strip().lower() for label in labels} - {""})
    if foreign := [run for run in runs if not re.fullmatch(r"run-[0-9a-z-]{1,40}", run)]:
        raise InputError(
            f"{subject} names the run {foreign[0][:40]!r}, where a name such as run-3fa9c1d2e0 is expected. "
            "Restore that name, or remove the run's column or annotation."
        )
    if len(runs) > 1:
        raise InputError(f"{subject} mixes the events of {runs[0]!r} and {runs[1]!r}. Keep those of one run.")
    return runs[0] if runs else None


def _from_neo(source: Any) -> Events:
    import neo

    if isinstance(source, neo.Block):
        if len(source.segments) != 1:
            raise InputError(f"the Neo block has {len(source.segments)} segments. Pass the one to verify.")
        source = source.segments[0]
    if isinstance(source, neo.Segment):
        source = source.spiketrains
    listed = isinstance(source, list | tuple | neo.core.spiketrainlist.SpikeTrainList)
    trains = list(source) if listed else [source]
    if not all(isinstance(train, neo.SpikeTrain) for train in trains):
        raise InputError(
            f"cannot read events from this {type(source).__name__}. "
            "Give a CSV file, or a Neo Block, Segment or list of SpikeTrains."
        )
    neurons = [int(train.annotations.get("source_index", place)) for place, train in enumerate(trains)]
    if len(set(neurons)) < len(neurons):
        raise InputError("several spike trains have one source_index. Pass those of the output cells only.")
    times = [train.times.rescale("ms").magnitude for train in trains]
    time_ms = np.concatenate([np.empty(0), *times])
    if not np.isfinite(time_ms).all():
        raise InputError("a spike train has a time that is NaN or infinite. Remove it.")
    neuron = np.repeat(np.array(neurons, np.int64), [len(train) for train in times])
    order = np.lexsort((neuron, time_ms))
    labels = {str(train.annotations.get("run", "")) for train in trains}
    return Events(neuron[order], time_ms[order], _one_run(labels, "the Neo object"))
