"""What `Signals` does with the layouts of its images, of whichever kind."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..base.types import Arrays
from ..inputs.preprocessing import Preprocessing
from .colour import ColourLayout
from .layout import Layout, stored, stored_arrays
from .whole_layout import WholeLayout

AnyLayout = Layout | ColourLayout | WholeLayout


def grey_signals(layout: AnyLayout) -> int:
    """The signals that a limit counts. Those of colour come on top."""
    return layout.grey.n_signals if isinstance(layout, ColourLayout) else layout.n_signals


def layout_fits(layout: AnyLayout, n_samples: int, steps: Preprocessing | None) -> bool:
    """Whether `layout` can make pictures of signals of this length."""
    if isinstance(layout, WholeLayout):
        return layout.fits(n_samples)
    return (
        steps is not None and steps.n_samples == n_samples and grey_signals(layout) > 0 and layout.fits(steps)
    )


def first_layouts(
    layouts: Sequence[AnyLayout], limit: int, steps: Preprocessing | None
) -> tuple[tuple[AnyLayout, ...], NDArray[Any]]:
    """Return whole images, then the centre of the next, up to `limit` signals; and their indices."""
    kept, rows, start = [], [], 0
    for layout in layouts:
        if limit <= 0:
            break
        part, places = layout, np.arange(layout.n_signals)
        if grey_signals(layout) > limit and isinstance(layout, WholeLayout):
            part, places = layout.first(limit), places[:limit]
        elif grey_signals(layout) > limit and steps and not isinstance(layout, WholeLayout):
            part, places = layout.centre(limit, steps.patch_size)
        kept.append(part)
        rows.append(start + places)
        start, limit = start + layout.n_signals, limit - grey_signals(layout)
    return tuple(kept), np.concatenate(rows)


def store_layouts(layouts: Sequence[AnyLayout]) -> tuple[list[dict[str, Any]], Arrays]:
    """Return JSON fields for each layout, and named arrays."""
    parts = [
        layout.stored(str(index)) if isinstance(layout, ColourLayout) else stored(layout, str(index))
        for index, layout in enumerate(layouts)
    ]
    return [fields for fields, _ in parts], {key: x for _, arrays in parts for key, x in arrays.items()}


def restore_layouts(headers: Sequence[Mapping[str, Any]], arrays: Arrays) -> tuple[AnyLayout, ...]:
    """The inverse of `store_layouts`."""
    return tuple(
        ColourLayout.restored(fields, arrays, str(index))
        if "colour" in fields
        else (WholeLayout if "tile" in fields else Layout).of(fields, *stored_arrays(arrays, str(index)))
        for index, fields in enumerate(headers)
    )
