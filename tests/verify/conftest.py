import numpy as np
import pytest

from neuromatch.coding import Code
from neuromatch.network.events import Events
from neuromatch.planning.plan import Expected, Identity, Plan, Reading
from neuromatch.planning.task import make_task
from neuromatch.verify.judging import judge


class GivenPlan(Plan):
    """Its events always decode to one code and are never wrong, so that only the code is judged."""

    run_id, n_outputs, duration_ms, amplitude_bits, floors = "run-0", 1, 1.0, 0.0, None

    def __init__(self, task, code, floors, sample):
        self.task, self.code, self.floors, self.sample = task, code, floors, sample

    def summary(self):
        return {"predicted_loss_db": 0.0, "network": {"ms_per_signal": 1}}

    def expected(self):
        return Expected(self.code, self.sample)

    def read(self, events):
        return Reading(self.code, np.zeros(self.code.atoms.shape))

    def compare(self, events):
        return Identity(len(self.task.signals))

    def to_arrays(self):
        return {}, {}


@pytest.fixture
def given():
    """A plan whose run gives these (signals, ranks) atoms and coefficients. The default atoms are samples."""

    def make(
        signals, atoms, sizes, dictionary=None, *, floors=None, sample=None, hardware="ideal", **options
    ):
        signals, atoms = np.asarray(signals, float), np.asarray(atoms, int)
        dictionary = np.eye(signals.shape[1]) if dictionary is None else dictionary
        threshold = options.keys() & {"total_spikes", "stop_at"}
        n_spikes = options.pop("n_spikes", None if threshold else atoms.shape[1])
        task = make_task(signals, dictionary, hardware, n_spikes, **options)
        code = Code(atoms, np.where(atoms >= 0, sizes, 0.0), len(dictionary))
        floors = None if floors is None else np.broadcast_to(floors, len(signals))
        return GivenPlan(task, code, floors, sample)

    return make


@pytest.fixture
def verdict_on_code(given):
    def verdict(*arguments, **options):
        plan = given(*arguments, **options)
        return judge(plan, Events(np.zeros(1, int), np.zeros(1)), plan.code)

    return verdict
