"""An object that stands wherever a PyNN simulator module is expected."""

import math
import warnings
from abc import ABC, abstractmethod
from numbers import Real
from typing import TYPE_CHECKING, Any, ClassVar

from pyNN import common, connectors, errors, random, recording, space

from neuromatch.base.limits import positive_number
from neuromatch.errors import InputError

from . import models, populations, projections
from .kernel import Kernel, Netlist, Rounding
from .refusals import not_offered
from .state import State

_MISSPELT = {"dt": "timestep", "time_step": "timestep", "mindelay": "min_delay", "maxdelay": "max_delay"}
_FUNCTIONS = ("setup", "run", "run_until", "reset", "end", "get_current_time", "get_time_step")


class Simulator(ABC):
    """PyNN's API with state of its own, so that several networks can run side by side.

    A subclass names itself, lists its neuron types, builds its kernel and says how it rounds.
    """

    name: ClassVar[str]
    default_timestep_ms: ClassVar[float] = 0.1

    SpikeSourceArray = models.SpikeSourceArray
    FromListConnector = projections.FromListConnector
    AllToAllConnector = connectors.AllToAllConnector
    ArrayConnector = connectors.ArrayConnector
    OneToOneConnector = projections.OneToOneConnector
    FixedProbabilityConnector = connectors.FixedProbabilityConnector
    FixedNumberPreConnector = connectors.FixedNumberPreConnector
    FixedNumberPostConnector = connectors.FixedNumberPostConnector
    FixedTotalNumberConnector = connectors.FixedTotalNumberConnector
    DistanceDependentProbabilityConnector = connectors.DistanceDependentProbabilityConnector
    NumpyRNG = random.NumpyRNG
    RandomDistribution = random.RandomDistribution
    Space = space.Space
    errors, random, space = errors, random, space

    def __init__(self) -> None:
        # PyNN finds the simulator through a class attribute, so each one needs classes of its own.
        self.Population = self._bound(populations.Population)
        self.PopulationView = self._bound(populations.PopulationView)
        self.Assembly = self._bound(populations.Assembly)
        self.Projection = self._bound(projections.Projection)
        self.StaticSynapse = self._bound(models.StaticSynapse)
        _, self._run_until = common.build_run(self)
        self.run_for = self.run
        self.reset = common.build_reset(self)
        (
            self.get_current_time,
            self.get_time_step,
            self.get_min_delay,
            self.get_max_delay,
            self.num_processes,
            self.rank,
        ) = common.build_state_queries(self)
        self.state = self._new_state(self.default_timestep_ms, self.default_timestep_ms, "auto")

    def _bound(self, base: type) -> Any:
        return type(base.__name__, (base,), {"_simulator": self, "__doc__": base.__doc__})

    def _new_state(self, timestep: float, min_delay: float, max_delay: Any) -> State:
        return State(self.build_kernel, self.build_rounding(timestep), min_delay, max_delay)

    @abstractmethod
    def build_kernel(self, netlist: Netlist) -> Kernel:
        """A kernel at time 0. Called by the first run after `setup()` or `reset()`."""

    def build_rounding(self, timestep_ms: float) -> Rounding:
        """How the kernel will round what it is given. Called by `setup()`."""
        return Rounding(timestep_ms)

    @property
    def kernel(self) -> Any:
        """The kernel of the current run; None before it starts."""
        return self.state.kernel

    def setup(
        self, timestep: float = 0.1, min_delay: Any = "auto", max_delay: Any = "auto", **others: Any
    ) -> int:
        """Discard any network and start afresh; times are in ms. Returns the MPI rank, which is 0.

        As PyNN asks, the options of other simulators are let through. A warning names them.
        """
        for name in others.keys() & _MISSPELT.keys():
            raise InputError(f"setup() has no {name}. Write {_MISSPELT[name]}.")
        timestep = positive_number(timestep, "the timestep")
        if others:
            warnings.warn(f"the emulator's setup() ignores {', '.join(others)}.", stacklevel=3)
        shortest = timestep if min_delay in ("auto", None) else min_delay
        self.state.release()
        self.state = self._new_state(timestep, shortest, max_delay)
        return 0

    def run(self, simtime: float, callbacks: Any = None) -> float:
        """Advance by `simtime` ms, rounded up to whole ticks. Returns the time reached."""
        if _finite_time(simtime) < 0:
            raise InputError(f"the emulator cannot run for {simtime:g} ms. Give a time of at least 0.")
        return self.run_until(self.state.t + simtime, callbacks)

    def run_until(self, time_point: float, callbacks: Any = None) -> float:
        """Advance to the first tick at or after `time_point`, in ms. Returns the time reached."""
        state = self.state
        if state.tick_at(_finite_time(time_point)) < state.tick:
            raise InputError(
                f"{time_point:g} ms is in the past: the time is {state.t:g} ms. Give a later one, or reset()."
            )
        end = state.tick_at(time_point) * state.dt
        if not math.isclose(end, time_point, rel_tol=1e-12, abs_tol=1e-6 * state.dt):
            message = f"a run ends between two ticks of {state.dt:g} ms, and goes on to the later one."
            warnings.warn(message, errors.RoundingWarning, stacklevel=2)
        return float(self._run_until(end, callbacks))

    def end(self, compatible_output: bool = True) -> None:
        """Write the recordings that name a file, and free the network. The argument is PyNN's, and idle."""
        for population, variables, filename in self.state.write_on_end:
            population.write_data(recording.get_io(filename), variables)
        self.state.release()

    def list_standard_models(self) -> list[str]:
        """The names of the cell types."""
        return [model.__name__ for model in models.CELL_TYPES if hasattr(type(self), model.__name__)]

    if not TYPE_CHECKING:  # a type checker would take every name for granted

        def __getattr__(self, name: str) -> Any:
            if name.startswith("_"):
                raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
            offered = [each for each in dir(type(self)) if each.endswith("Connector")]
            if not name.endswith("Connector"):
                classes = ["Population", "PopulationView", "Assembly", "Projection", "StaticSynapse"]
                offered = [*self.list_standard_models(), *classes, *offered, *_FUNCTIONS]
            raise not_offered(name, offered)


def _finite_time(time_ms: Any) -> float:
    if not isinstance(time_ms, Real) or not math.isfinite(time_ms):
        raise InputError(f"the emulator cannot run for a time of {time_ms!r}. Give a finite number of ms.")
    return float(time_ms)
