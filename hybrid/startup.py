"""Settings for a process that is ours alone. The library never makes them in a caller's."""

import gc
import os
import sys

_OBJECTS_BETWEEN_COLLECTIONS = 100_000
_SECONDS_BETWEEN_SWITCHES = 3e-4


def tune_own_process() -> None:
    """Call it before NumPy is loaded."""
    # Our arrays are too small for BLAS threads, which spin on the cores that the solvers need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # At the default of 700, the collector walks every loaded library again and again while the rest are loading.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    # A worker that comes back from a solve of a millisecond would else wait five for the interpreter.
    sys.setswitchinterval(_SECONDS_BETWEEN_SWITCHES)
