"""Settings for the tests and for the examples in docstrings."""

import os
from pathlib import Path

os.environ.setdefault("MPLBACKEND", "Agg")
os.environ.setdefault("MODECHAIN_CACHE", str(Path(__file__).parent / ".pytest_cache" / "compiled"))
# The tests run side by side, one a core.
for name in ("OPENBLAS_NUM_THREADS", "PJRT_NPROC"):
    os.environ.setdefault(name, "1")
