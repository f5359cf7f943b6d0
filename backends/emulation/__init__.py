"""A small PyNN front end that the emulators share. Each supplies a `Kernel` and subclasses `Simulator`."""

from .kernel import Activity, Connections, Group, Kernel, Netlist, Rounding
from .refusals import module_getattr
from .simulator import Simulator

__all__ = ["Activity", "Connections", "Group", "Kernel", "Netlist", "Rounding", "Simulator", "module_getattr"]
