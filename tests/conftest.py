import importlib.util
import os
import shutil
import subprocess
from pathlib import Path

import pytest
from click.testing import CliRunner

from modechain.cli import main


def outside(*parts):
    """A file of the comparison material, which is not part of the repository."""
    default = Path(__file__).resolve().parents[2] / "shared"
    path = Path(os.environ.get("MODECHAIN_COMPARISON", default)).joinpath(*parts)
    if not path.exists():
        pytest.skip(f"{'/'.join(parts)} is not here; MODECHAIN_COMPARISON names its parent folder")
    return path


@pytest.fixture(scope="session")
def reference():
    """The folder of published results."""
    return outside("reference")


@pytest.fixture(scope="session")
def audit():
    """The independent checker of designs, as a module."""
    spec = importlib.util.spec_from_file_location("audit", outside("tools", "audit.py"))
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.fixture(scope="session")
def samples():
    return Path(__file__).parent / "samples"


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs a command in an empty folder. An error that would show a traceback is raised."""
    monkeypatch.chdir(tmp_path)
    return lambda *words: CliRunner().invoke(main, [*map(str, words)], catch_exceptions=False)


@pytest.fixture
def pdflatex(tmp_path):
    """Compiles a document and returns the log."""
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")

    def compile_document(text):
        (tmp_path / "test.tex").write_text(text, encoding="utf-8")
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "test.tex"]
        run = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=120)
        log = run.stdout.decode(errors="replace")
        assert run.returncode == 0, log[-2000:]
        return log

    return compile_document
