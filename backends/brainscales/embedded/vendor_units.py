"""Model units as the codes of `CalibHXNeuronCuba`. The scales are assumed; calibration measures what results.

Exported scripts embed this file, so it imports only NumPy and the standard library.
"""

SPEEDUP = 1000
MILLIVOLTS_PER_CODE = 4.0
CODES_PER_NANOFARAD = 63
DEFAULT_GM, DEFAULT_DAC_BIAS, DEFAULT_STEP_NA = 500, 600, 0.186

RANGES = {
    "v_rest": (50, 160),
    "v_reset": (50, 160),
    "v_thresh": (50, 220),
    "tau_m": (0.5, 60),
    "tau_syn_E": (0.3, 30),
    "tau_syn_I": (0.3, 30),
    "tau_refrac": (0.04, 32),
    "cm": (0, 63),
    "i_synin_gm_E": (30, 800),
    "i_synin_gm_I": (30, 800),
    "synapse_dac_bias": (30, 1022),
}
"""What the vendor documents. Time constants are in µs of chip time, which are ms of model time."""

# With this share of a change in gain, both biases reach their limits together.
_GM_SHARE = 0.47


def cell_codes(parameters: dict[str, float], weight_step: float) -> dict[str, float]:
    """The vendor's parameters for PyNN's standard ones, and for a weight step in nA."""
    codes = {key: value for key, value in parameters.items() if key.startswith("tau")}
    for key in ("v_rest", "v_reset", "v_thresh"):
        codes[key] = round(parameters[key] / MILLIVOLTS_PER_CODE)
    codes["cm"] = round(parameters["cm"] * CODES_PER_NANOFARAD)
    factor = weight_step / DEFAULT_STEP_NA
    gm = DEFAULT_GM * factor**_GM_SHARE
    biases = {
        "i_synin_gm_E": gm,
        "i_synin_gm_I": gm,
        "synapse_dac_bias": DEFAULT_DAC_BIAS * factor ** (1 - _GM_SHARE),
    }
    for key, value in biases.items():
        codes[key] = min(max(round(value), RANGES[key][0]), RANGES[key][1])
    return codes
