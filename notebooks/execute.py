"""Run the notebooks in an empty folder: `python notebooks/execute.py [--save] [NOTEBOOK ...]`.

With --save their outputs are stored in them.
"""

import sys
import tempfile
import time
from pathlib import Path

import nbclient
import nbformat


def main() -> None:
    named = [Path(word) for word in sys.argv[1:] if word != "--save"]
    for path in named or sorted(Path(__file__).parent.glob("*.ipynb")):
        notebook, start = nbformat.read(path, 4), time.monotonic()
        with tempfile.TemporaryDirectory() as folder:
            nbclient.execute(notebook, cwd=folder, timeout=900, record_timing=False)
        print(f"{path.name}: {time.monotonic() - start:.0f} s", flush=True)
        if "--save" in sys.argv:
            nbformat.write(notebook, path)


if __name__ == "__main__":
    main()
