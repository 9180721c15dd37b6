"""Times a statement in another process: with this tailspec, or with the first release."""

import contextlib
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator

import numpy as np
from common import ROOT

COMMIT = "3900cfa"
_PROGRAM = """
import sys, timeit, warnings
import numpy as np, tailspec as ts
warnings.simplefilter("ignore")
x = np.frombuffer(sys.stdin.buffer.read())
res = ts.spectral_tail(x, seed=1)
timer = timeit.Timer(sys.argv[1], globals=globals())
first = timer.timeit(1)
print(np.median(timer.repeat(min(9, 1 + int(3 / first)), 1)))
"""


@contextlib.contextmanager
def built() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", COMMIT], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        install = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target"]
        subprocess.check_call([*install, f"{folder}/site", folder])
        yield f"{folder}/site"


def seconds(statement: str, x: np.ndarray, folder: str | None) -> float:
    """The statement sees the series `x`, and its fit `res`."""
    command = [sys.executable, "-P", "-c", _PROGRAM, statement]
    environment = os.environ | ({"PYTHONPATH": folder} if folder else {})
    return float(subprocess.check_output(command, input=x.tobytes(), env=environment))
