"""The `[chip]` table of an analog hardware file. The comments in brainscales2.toml explain the keys.

All times are model ("biological") time.
"""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, NonNegativeFloat, PositiveFloat, model_validator

from neuromatch.base.types import Floats
from neuromatch.hardware.description import Table

from .embedded.routing import Router


def _ascending(span: tuple[float, float]) -> tuple[float, float]:
    if span[0] > span[1]:
        raise ValueError("the lower end must come first")
    return span


Span = Annotated[tuple[float, float], AfterValidator(_ascending)]
PositiveSpan = Annotated[tuple[PositiveFloat, PositiveFloat], AfterValidator(_ascending)]
Pair = tuple[NonNegativeFloat, NonNegativeFloat]
"""Excitatory, then inhibitory."""

Bits = Annotated[int, Field(ge=1, le=32)]


class Array(Table):
    """The synapse array."""

    weight_bits: int = Field(ge=2, le=16)
    rows: int = Field(ge=32)
    block_neurons: int = Field(ge=1)
    merged_circuits: list[Annotated[int, Field(ge=1)]] = Field(min_length=1)
    shared_drivers: bool
    dale: bool

    @property
    def top_weight(self) -> int:
        """The largest weight of one synapse, in steps."""
        return int(2**self.weight_bits - 1)


class Routing(Table):
    """The buses on which spikes reach the rows of a block. `embedded/routing.py` has the rule.

    Attributes:
        buses: in each block; 0 if any source can reach any row.
        group_sources: the most spike sources that one driver tells apart.
        group_columns: the columns whose neurons share a bus.
    """

    buses: int = Field(ge=0)
    group_sources: int = Field(ge=1)
    group_columns: int = Field(ge=1)


NO_ROUTING = Routing(buses=0, group_sources=1, group_columns=1)
_BRAINSCALES2_ROUTING = Routing(buses=4, group_sources=64, group_columns=32)


class Limits(Table):
    """What can be set, and how finely."""

    voltage_mv: Span
    tau_m_ms: PositiveSpan
    tau_syn_ms: PositiveSpan
    refractory_ms: PositiveSpan
    cm_nf: PositiveSpan
    weight_step: PositiveSpan
    dac_bits: Bits
    adc_bits: Bits

    def nearest_voltage(self, millivolts: Floats | float, bits: int | None = None) -> Floats:
        """The nearest voltage that the DAC, or a converter of `bits`, can represent."""
        low, high = self.voltage_mv
        step = (high - low) / (2 ** (bits or self.dac_bits) - 1)
        return np.asarray(low + step * np.rint((np.clip(millivolts, low, high) - low) / step))

    def nearest_time_constant(self, tau_ms: Floats | float, span: tuple[float, float]) -> Floats:
        """A bias current sets 1 / tau, so the slow end of `span` has the coarsest steps."""
        longest = span[0] * (2**self.dac_bits - 1)
        return np.asarray(longest / np.maximum(np.rint(longest / np.asarray(tau_ms)), 1))


class Links(Table):
    """How spikes travel."""

    delay_ms: PositiveFloat
    timestamp_ms: PositiveFloat
    input_per_ms: PositiveFloat
    line_per_ms: PositiveFloat
    output_per_ms: PositiveFloat
    queue_events: int = Field(ge=8)


class Mismatch(Table):
    """Standard deviations from circuit to circuit; relative, unless the name has a unit."""

    v_rest_mv: NonNegativeFloat = 0
    v_thresh_mv: NonNegativeFloat = 0
    v_reset_mv: NonNegativeFloat = 0
    e_rev_mv: Pair = (0, 0)
    tau_m: float = Field(0, ge=0, le=2)
    tau_syn: Pair = (0, 0)
    refractory: NonNegativeFloat = 0
    gain: Pair = (0, 0)
    offset_steps: NonNegativeFloat = 0
    mean_offset_steps: float = 0
    synapse: NonNegativeFloat = 0
    synapse_offset_steps: NonNegativeFloat = 0
    delay: NonNegativeFloat = 0


class Noise(Table):
    """White current noise, given as the voltage that it causes on one membrane."""

    membrane_mv: NonNegativeFloat
    at_tau_m_ms: PositiveFloat
    at_cm_nf: PositiveFloat

    def on(self, tau_m_ms: Floats | float, cm_nf: Floats | float) -> Floats:
        """The standard deviation in mV on other membranes: slower and smaller ones are noisier."""
        return np.asarray(self.membrane_mv * np.sqrt(tau_m_ms / self.at_tau_m_ms) * self.at_cm_nf / cm_nf)


class Operation(Table):
    """Where neuromatch runs the chip. These are choices, not facts."""

    v_rest_mv: float
    v_thresh_mv: float
    e_rev_mv: tuple[float, float] | None = None
    tau_m_ms: PositiveFloat
    tau_syn_ms: PositiveFloat
    refractory_ms: PositiveFloat
    weight_scale: float = Field(gt=0, le=8)
    peak_weight: float = Field(0, ge=0, le=2)
    settle_ms: NonNegativeFloat
    race_ms: float = Field(ge=1, le=1000)
    pruned_energy: float = Field(ge=0, le=0.5)


class Chip(Table):
    """An analog chip, and the operating point chosen for it."""

    synapse: Literal["current", "conductance"]
    speedup: PositiveFloat
    array: Array
    routing: Routing | None = None
    limits: Limits
    links: Links
    mismatch: Mismatch
    noise: Noise
    operation: Operation

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        point, limits = self.operation, self.limits
        if point.v_rest_mv >= point.v_thresh_mv:
            raise ValueError("operation.v_rest_mv must be below operation.v_thresh_mv")
        if self.conductance != (point.e_rev_mv is not None):
            raise ValueError("operation.e_rev_mv goes with conductance synapses, and only with them")
        if point.e_rev_mv and not (
            point.e_rev_mv[0] > point.v_thresh_mv and point.e_rev_mv[1] < point.v_rest_mv
        ):
            raise ValueError("operation.e_rev_mv must be above the threshold, then below the rest")
        for key, (low, high) in (
            ("v_rest_mv", limits.voltage_mv),
            ("v_thresh_mv", limits.voltage_mv),
            ("tau_m_ms", limits.tau_m_ms),
            ("tau_syn_ms", limits.tau_syn_ms),
            ("refractory_ms", limits.refractory_ms),
        ):
            if not low <= getattr(point, key) <= high:
                raise ValueError(f"operation.{key} is outside the chip's limits, {low:g} to {high:g}")
        if self.router and (self.array.shared_drivers or self.array.dale or not self.router.drivers):
            raise ValueError(
                "routing.buses needs two rows each, and synapses that pick their source and sign"
            )
        return self

    @property
    def router(self) -> Router | None:
        """The chip's router. Files from before the `routing` table are known by BrainScaleS-2's array."""
        array = self.array
        marks = self.synapse, self.speedup, array.rows, array.block_neurons, array.shared_drivers, array.dale
        implied = _BRAINSCALES2_ROUTING if marks == ("current", 1000, 256, 256, False, False) else NO_ROUTING
        table = self.routing or implied
        if not table.buses:
            return None
        drivers = array.rows // table.buses // 2
        return Router(array.block_neurons, table.buses, drivers, table.group_sources, table.group_columns)

    @property
    def conductance(self) -> bool:
        """Whether a synapse's effect depends on the membrane voltage."""
        return self.synapse == "conductance"
