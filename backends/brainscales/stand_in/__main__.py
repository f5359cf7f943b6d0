"""Rehearse an exported script from the command line."""

import sys

from neuromatch.base.labels import figure_of

from . import __doc__ as usage
from . import run_script

if __name__ == "__main__":
    if len(sys.argv) < 2 or not sys.argv[1].endswith(".py"):
        sys.exit(usage)
    print(f"The stand-in was asked for: {figure_of(run_script(*sys.argv[1:]))}. No hardware was used.")
