"""Floating-point sparse coders."""

from .code import Code
from .coder import Coder
from .encoding import encode, time_course
from .methods import METHODS
from .ranks import rank_quantiles

__all__ = ["METHODS", "Code", "Coder", "encode", "rank_quantiles", "time_course"]
