"""spikes.csv: the decoded list, for other tools. neuromatch reads it only to see that it is still true."""

from pathlib import Path

import numpy as np

from ..errors import InputError
from ..inputs.tables import read_named_table
from ..planning.plan import Reading

_COLUMNS = ("signal", "rank", "atom", "coefficient", "time_ms")
# A spreadsheet may have saved the file again, with fewer digits.
_ROUNDING = 1e-4


def spikes_text(reading: Reading) -> str:
    """The content of the file: one row for each spike."""
    rows = ("{:.0f},{:.0f},{:.0f},{:.12g},{:.12g}\n".format(*row) for row in _rows(reading).tolist())
    return ",".join(_COLUMNS) + "\n" + "".join(rows)


def spikes_difference(path: Path, reading: Reading) -> str | None:
    """How the file differs from `reading`, as a clause; None if it holds the same spikes in any order."""
    try:
        if path.read_bytes() == spikes_text(reading).encode():
            return None
        table = read_named_table(path, _COLUMNS)
        stored = table.numbers([table.header.index(name) for name in _COLUMNS]).reshape(-1, len(_COLUMNS))
    except (OSError, InputError):
        return "it cannot be read as a list of spikes"
    found = _rows(reading)
    if len(stored) != len(found):
        return f"it has {len(stored):,} spikes, and the events give {len(found):,}"
    stored = stored[np.lexsort((stored[:, 1], stored[:, 0]))]
    same = (stored == found)[:, :3].all(axis=1) & np.isclose(stored, found, _ROUNDING, 0).all(axis=1)
    if same.all():
        return None
    signal, rank = found[same.argmin(), :2]
    return f"the first difference is at signal {signal:.0f}, rank {rank:.0f}"


def _rows(reading: Reading) -> np.ndarray:
    signal, rank = np.nonzero(reading.code.atoms >= 0)
    columns = reading.code.atoms, reading.code.coefficients, reading.time_ms
    return np.column_stack([signal, rank, *(column[signal, rank] for column in columns)])
