import pytest

import neuromatch
from neuromatch.hardware.description import load_hardware


@pytest.fixture(scope="session")
def flawless():
    """A built-in chip without mismatch, noise or coarse converters, but for the tables given."""

    def make(name="brainscales2", **tables):
        hardware = load_hardware(name)
        mismatch = {
            key: [0, 0] if isinstance(old, list) else 0 for key, old in hardware.chip["mismatch"].items()
        }
        off = {
            "mismatch": mismatch,
            "noise": {"membrane_mv": 0},
            "limits": {"dac_bits": 32, "adc_bits": 32},
            "links": {"timestamp_ms": 1e-4},
        }
        return hardware.updated(chip=off).updated(chip=tables)

    return make


@pytest.fixture(scope="session")
def small_run():
    return neuromatch.deploy(None, "natural-6", "brainscales", 4, refresh=1, limit=64)
