"""The script that runs PySR, in a process of its own and a scratch folder.

It reads `job.json`, and writes `answer.json` with either `equations` or `problem`. It imports
nothing of modechain and, before PySR, no native library: Julia can crash beside them.
"""

import json
import os
from pathlib import Path
from typing import Any


def _has_julia() -> bool:
    """Look where PySR would. Importing PySR instead would start a download if there is none."""
    if os.environ.get("PYTHON_JULIACALL_EXE") or os.environ.get("PYTHON_JULIACALL_BINDIR"):
        return True
    from juliapkg.deps import find_requirements
    from juliapkg.find_julia import find_julia
    from juliapkg.state import STATE

    versions, _ = find_requirements()
    try:
        find_julia(versions, prefix=STATE["install"], install=False)
    except Exception:  # juliapkg raises nothing narrower
        return False
    return True


def _answer(job: dict[str, Any]) -> dict[str, Any]:
    if not _has_julia():
        return {"problem": "no Julia that PySR can use was found"}
    from pysr import PySRRegressor

    import numpy as np  # isort: skip

    model = PySRRegressor(**job["options"])
    model.fit(
        np.array(list(job["columns"].values())).T,
        np.array(job["y"]),
        weights=np.array(job["weights"]),
        variable_names=list(job["columns"]),
    )
    return {"equations": [str(equation) for equation in model.equations_["sympy_format"]]}


if __name__ == "__main__":
    Path("answer.json").write_text(json.dumps(_answer(json.loads(Path("job.json").read_text()))))
