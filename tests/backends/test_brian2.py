import subprocess
import sys

import pytest

SCRIPT = """
import signal, sys
from concurrent.futures import ThreadPoolExecutor
import numpy as np
import neuromatch
import pytest

def deploy(scale):
    return neuromatch.deploy(scale * np.eye(3), np.eye(3), "brian2", 1).verdict.identical

with ThreadPoolExecutor(2) as threads:
    print(list(threads.map(deploy, [1, -1])))

import brian2
print(brian2.prefs.codegen.target, brian2.defaultclock.dt_, sys.excepthook is sys.__excepthook__)
"""


@pytest.mark.slow
def test_deployments_from_threads_work_quietly_and_leave_brian2_as_it_was():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True, check=False)
    assert (done.stdout, done.stderr) == ("[3, 3]\nauto 0.0001 True\n", "")
