"""Floating-point sparse coders.

`reference.matching_pursuit` defines Matching Pursuit, and the tests hold the fast one to it and to the spikes
of Perrinet's code. They hold OMP and the LASSO to scikit-learn, SparseNet to SciPy's minimiser, and OOMP to
exhaustive search.

`mp`, `omp` and `oomp` list atoms in order of selection, and the rest by falling magnitude. Only for `mp` is a
prefix of a list also the shorter code. A gain of zero silences an atom in every method. All are safe to call
from several threads, and in forked workers.
"""

from .code import Code
from .coder import Coder
from .encoding import encode, time_course
from .methods import METHODS
from .ranks import rank_quantiles

__all__ = ["METHODS", "Code", "Coder", "encode", "rank_quantiles", "time_course"]
