"""The signals of one input, with all that is needed to show them as the input again."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from math import prod
from typing import Any

import numpy as np

from ..base.limits import check_values, positive_integer
from ..base.types import Arrays, Floats
from ..errors import InputError
from ..inputs.checks import as_rows, frozen
from ..inputs.preprocessing import Preprocessing
from .layout import Layout

_LOW_RANK_BITS = 32


@dataclass(frozen=True, eq=False)
class Signals:
    """Signals ready to be coded. Make them with `load_signals`.

    Attributes:
        values: (signals, samples), read-only.
        name: where they came from.
        layouts: one for each image, in the order of the signals; none for a table.
        preprocessing: what was done to the input; None if it was taken as it is.
        low_rank: (signals, rank) weights of the prefilter's basis, which were taken out of `values`.
    """

    values: Floats
    name: str = "array"
    _: KW_ONLY
    layouts: tuple[Layout, ...] = ()
    preprocessing: Preprocessing | None = None
    low_rank: Floats | None = None
    means: Floats | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "values", frozen(as_rows(self.values, self.name)))
        if not self.layouts:
            return
        steps, count = self.preprocessing, sum(layout.n_signals for layout in self.layouts)
        if (
            not steps
            or self.values.shape != (count, steps.n_samples)
            or not all(x.fits(steps) for x in self.layouts)
        ):
            raise InputError(f"the image layouts of {self.name} do not match its signals. Load it again.")
        check_values(self.name, self.n_pixels)

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        return f"Signals({self.name!r}, {len(self):,} signals of {self.values.shape[1]:,} samples)"

    @property
    def description(self) -> str:
        """One line that says what was read."""
        return f"{self.name}: {len(self):,} signals of {self.values.shape[1]:,} samples"

    @property
    def signals_per_second(self) -> float | None:
        """How fast a recording brings signals."""
        return None

    @property
    def side_bits(self) -> int:
        """Bits of side information in all: patch means, image sizes and scales, prefilter weights."""
        low_rank = 0 if self.low_rank is None else _LOW_RANK_BITS * self.low_rank.size
        return low_rank + sum(layout.side_bits for layout in self.layouts)

    @property
    def n_pixels(self) -> int:
        """Pixels of all pictures; 0 for a table."""
        return sum(prod(layout.shape) for layout in self.layouts)

    def take(self, limit: int | None) -> "Signals":
        """Return at most `limit` signals: a table's first rows, or the central block of an image.

        Of several images, whole ones are taken first.
        """
        if limit is None or positive_integer(limit, "the limit") >= len(self):
            return self
        return self.subset(limit)[0]

    def subset(self, limit: int) -> tuple["Signals", Any]:
        """Return what `take` does, and the indices of those signals among these."""
        limit = min(limit, len(self))
        rows, layouts, start = np.arange(limit), [], 0
        for layout in self.layouts:
            if start >= limit:
                break
            if start + layout.n_signals > limit and self.preprocessing:
                layout, places = layout.centre(limit - start, self.preprocessing.patch_size)
                rows[start:] = start + places
            layouts.append(layout)
            start += layout.n_signals
        low_rank = None if self.low_rank is None else self.low_rank[rows]
        return replace(self, values=self.values[rows], layouts=tuple(layouts), low_rank=low_rank), rows

    def restore(self, values: Floats) -> Floats:
        """Return (signals, samples) `values` with the part that the prefilter took out put back."""
        if np.shape(values) != self.values.shape:
            raise InputError(f"values of shape {np.shape(values)} do not match signals {self.values.shape}.")
        if self.low_rank is None or self.preprocessing is None or self.preprocessing.prefilter is None:
            return values
        return values + self.low_rank @ self.preprocessing.prefilter

    def pictures(self, values: Floats) -> list[Floats]:
        """Return (H, W) pictures in 0..1, like the input, from (signals, samples) approximate `values`.

        A table has no pictures.
        """
        values, pictures, start = self.restore(values), [], 0
        for layout in self.layouts:
            assert self.preprocessing is not None
            pictures += layout.assemble(values[start : start + layout.n_signals], self.preprocessing)
            start += layout.n_signals
        return pictures

    def originals(self) -> list[Floats]:
        """Return the input's own (H, W) grey pictures in 0..1, in the order of `pictures`."""
        return [frame for layout in self.layouts for frame in layout.originals()]

    def to_arrays(self) -> tuple[dict[str, Any], Arrays]:
        """Return a JSON header and named arrays, for `from_arrays`."""
        preprocessing, arrays = self.preprocessing.to_arrays() if self.preprocessing else (None, {})
        optional = {"values": self.values, "low_rank": self.low_rank}
        layouts = []
        for index, layout in enumerate(self.layouts):
            fields = dict(vars(layout))
            optional |= {f"{key}_{index}": fields.pop(key) for key in ("means", "original")}
            layouts.append(fields)
        arrays |= {name: array for name, array in optional.items() if array is not None}
        return {"name": self.name, "preprocessing": preprocessing, "layouts": layouts}, arrays

    @classmethod
    def from_arrays(cls, header: Mapping[str, Any], arrays: Arrays) -> "Signals":
        """The inverse of `to_arrays`."""
        layouts = tuple(
            Layout(
                **{**fields, "shape": tuple(fields["shape"])},
                means=arrays.get(f"means_{index}"),
                original=arrays.get(f"original_{index}"),
            )
            for index, fields in enumerate(header["layouts"])
        )
        steps = header["preprocessing"]
        return cls(
            arrays["values"],
            header["name"],
            layouts=layouts,
            preprocessing=steps and Preprocessing.from_arrays(steps, arrays),
            low_rank=arrays.get("low_rank"),
        )
