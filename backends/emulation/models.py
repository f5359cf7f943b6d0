"""PyNN's standard models, with their parameters kept under the standard names and units."""

from typing import Any

from pyNN.standardmodels import build_translations, cells, synapses

from .refusals import not_offered


def _untranslated(model: Any) -> Any:
    translations = build_translations(*((name, name) for name in model.default_parameters))

    def initialise(self: Any, *unnamed: Any, **parameters: Any) -> None:
        if unnamed:
            offered = (f"{name}=..." for name in model.default_parameters)
            raise not_offered(f"parameters of {model.__name__} without names", offered)
        model.__init__(self, **parameters)

    members = {"translations": translations, "__doc__": model.__doc__, "__init__": initialise}
    return type(model.__name__, (model,), members)


IF_curr_delta = _untranslated(cells.IF_curr_delta)
IF_curr_exp = _untranslated(cells.IF_curr_exp)
IF_cond_exp = _untranslated(cells.IF_cond_exp)
SpikeSourceArray = _untranslated(cells.SpikeSourceArray)
CELL_TYPES = (IF_curr_delta, IF_curr_exp, IF_cond_exp, SpikeSourceArray)


class StaticSynapse(synapses.StaticSynapse):
    """A fixed weight and delay. What the sign of a weight means is up to the kernel."""

    _simulator: Any
    translations = build_translations(("weight", "weight"), ("delay", "delay"))
    parameter_checks: Any = {}  # noqa: RUF012

    def _get_minimum_delay(self) -> float:
        return float(self._simulator.state.min_delay)
