"""What calibration finds on one chip, and adds to a design.

Exported scripts embed this file, so it imports only NumPy and the standard library.
"""

from dataclasses import dataclass, fields

import numpy as np

from .design import GATES, UP, Array, Design

CALIBRATION_VERSION = 2
CALIBRATION_FILE = "calibration.npz"


@dataclass(frozen=True, eq=False)
class Calibration:
    """What has been measured on one chip for one design. `pool` counts all `match` neurons.

    Attributes:
        gain: () the chip-wide factor on the worth of a weight step.
        clock: (pool,) the weight of the up line with which the ramp ends at each neuron's threshold.
        scale: (2, pool) the factor on excitatory and inhibitory weights that makes a neuron nominal.
        offset: (2, pool) the steps that a synapse adds to its weight.
        reset: (pool,) the nominal weight that returns what a spike's reset takes.
        error: (pool,) the expected error of a correlation; infinite for a hopeless neuron.
        neurons: (width,) the neuron for each place in a pass.
        trim: (networks, lines, width) the factor on each input synapse.
        gates: (4, channels) the factor on each gate's excitatory weights.
        rivalry: (channels,) the factor on the inhibition that each `winner` gets from other channels.
        latch: (channels,) each latch's period over the nominal one.
        lut: (networks, rounds, width, points) the correlation that a spike at each knot stands for.
        nudge: (networks, 1 + lines, width) steps added to the size of the up line's weight and of each
            input weight, as far as the synapses that they already have allow.
        synapse_offset: () the spread, in steps, of what single synapses add; 0 if it was not measured.
    """

    gain: Array
    clock: Array
    scale: Array
    offset: Array
    reset: Array
    error: Array
    neurons: Array
    trim: Array
    gates: Array
    rivalry: Array
    latch: Array
    lut: Array
    nudge: Array
    synapse_offset: Array

    @classmethod
    def nominal(cls, design: Design) -> "Calibration":
        """Nothing measured: every circuit is taken to be as the data sheet says."""
        pool, width = design.sizes["match"], design.channels.shape[1]
        networks, lines = len(design.networks), 2 * design.samples.shape[1]
        autapse = design.weights["match>match"][0, 0] if design.refresh > 1 else 0
        return cls(
            gain=np.array(1.0),
            clock=np.full(pool, float(design.weights["clock>match"][UP, 0])),
            scale=np.ones((2, pool)),
            offset=np.zeros((2, pool)),
            reset=np.full(pool, float(autapse)),
            error=np.zeros(pool),
            neurons=np.arange(width),
            trim=np.ones((networks, lines, width), np.float32),
            gates=np.ones((len(GATES), width)),
            rivalry=np.ones(width),
            latch=np.ones(width),
            lut=np.tile(design.race.levels[None, :, None], (networks, 1, width, 1)),
            nudge=np.zeros((networks, 1 + lines, width), np.int16),
            synapse_offset=np.array(0.0),
        )

    @classmethod
    def from_arrays(cls, arrays: dict[str, Array]) -> "Calibration":
        """The inverse of `vars`; other arrays are passed over."""
        networks, lines, width = arrays["trim"].shape
        since_version_2 = {
            "nudge": np.zeros((networks, 1 + lines, width), np.int16),
            "synapse_offset": np.array(0.0),
        }
        known = {**since_version_2, **arrays}
        return cls(**{field.name: known[field.name] for field in fields(cls)})
