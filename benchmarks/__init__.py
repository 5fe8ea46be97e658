"""Speed, memory and calibration, each run as ``python -m benchmarks.NAME``."""

import os

# BLAS reads these when NumPy is first imported, and every figure is for one thread.
for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[_variable] = "1"
