"""The vendor's functions: the connection, its own calibration and that calibration's cache, and runs."""

import os
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from neuromatch.errors import DoesNotFitError

from ..embedded import vendor_units as units
from ..emulator import Emulator
from ..emulator.dialect import run_whole_ticks
from .network import CalibHXNeuronCuba

_CHIP_WIDE = ("i_synin_gm_E", "i_synin_gm_I", "synapse_dac_bias")


class VendorChip:
    """An emulated chip whose weight step is `gain` times the assumed one.

    Attributes:
        usage: counts what would take time: "connections", "vendor_calibrations", "setups" and "chip_runs".
    """

    def __init__(self, emulator: Emulator, gain: float) -> None:
        self._emulator, self._gain, self._ready = emulator, gain, False
        self._connection: object | None = None
        self._cache: list[Path] | None = None
        self._cached: set[tuple[Any, ...]] = set()
        self._calibrated_for: tuple[Any, ...] | None = None
        self.usage: Counter[str] = Counter()

    @contextmanager
    def connect(self) -> Iterator[object]:
        """A connection that outlasts `end()`."""
        self.usage["connections"] += 1
        self._connection = object()
        try:
            yield self._connection
        finally:
            self._connection = None

    def setup(
        self,
        timestep: Any = None,
        min_delay: Any = None,
        *,
        connection: object | None = None,
        calibration_cache: list[Path] | None = None,
        **unknown: Any,
    ) -> None:
        """Clear the network."""
        if unknown:
            raise KeyError(f"unhandled extra_params in call to pynn.setup(...): {sorted(unknown)}")
        if connection is not self._connection:
            raise RuntimeError("the chip takes one connection at a time, and only an open one")
        if not all(isinstance(folder, Path) for folder in calibration_cache or ()):
            raise TypeError("calibration_cache takes a list of paths")
        self._emulator.setup()
        self._cache, self._calibrated_for, self._ready = calibration_cache, None, True
        self.usage.update(setups=1, connections=int(connection is None))

    def run(self, chip_ms: float) -> None:
        """Calibrate, then route, then run."""
        if not self._ready:
            raise RuntimeError("call setup() before the first run(), and reset() before another")
        populations = self._emulator.state.populations
        neurons = [each for each in populations if isinstance(each.celltype, CalibHXNeuronCuba)]
        biases = {tuple(each.celltype.codes[key] for key in _CHIP_WIDE) for each in neurons}
        if len(biases) != 1:
            raise AttributeError(f"all neurons must have the same {', '.join(_CHIP_WIDE)}")
        self._calibrate(tuple((each.size, *each.celltype.codes.items()) for each in neurons))
        *gms, dac_bias = biases.pop()
        step = self._gain * units.DEFAULT_STEP_NA * dac_bias / units.DEFAULT_DAC_BIAS / units.DEFAULT_GM
        low, high = self._emulator.chip.limits.weight_step
        excitatory, inhibitory = (min(max(step * gm, low), high) for gm in gms)
        self._emulator.weight_step, self._ready = (excitatory, inhibitory), False
        try:
            run_whole_ticks(self._emulator, chip_ms * units.SPEEDUP)
        except DoesNotFitError as error:
            raise RuntimeError(str(error)) from None
        self.usage["chip_runs"] += 1

    def _calibrate(self, targets: tuple[Any, ...]) -> None:
        """Only count it. The cache is kept in memory; None stands for the vendor's default folders."""
        folders = [None] if self._cache is None else self._cache
        known = targets == self._calibrated_for or any((each, targets) in self._cached for each in folders)
        self._calibrated_for = targets
        if known:
            return
        self.usage["vendor_calibrations"] += 1
        writable = [each for each in folders if each is None or os.access(each, os.W_OK)]
        if folders and not writable:
            raise RuntimeError("the calibration is done, but none of its cache folders can be written")
        self._cached.update((each, targets) for each in writable[:1])

    def reset(self) -> None:
        """Go back to time 0, and begin a new segment of the recordings."""
        for population in self._emulator.state.populations:
            if population.recorder.recorded:
                population.earlier_segments.append(population.segment())
        self._emulator.state.reset()
        self._ready = True

    def end(self) -> None:
        """Free the network."""
        self._emulator.end()
        self._ready = False
