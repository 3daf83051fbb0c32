"""Compiling the kernel once, and keeping it in the user's cache folder."""

import contextlib
import functools
import hashlib
import os
import platform
from collections.abc import Callable
from pathlib import Path
from typing import Any

import filelock
import jax
import jaxlib
import numpy as np
import platformdirs
from jax.experimental import serialize_executable

from modechain import _files
from modechain._errors import InputError
from modechain.optimizer.kernel._step import PARTICLES, Shape, State, Task, advance
from modechain.targets import fingerprint

# XLA normally drops the barriers of `keep` before it fuses. With them the step is several times
# faster, and compiles faster too.
_OPTIONS: dict[str, Any] = {
    "xla_disable_hlo_passes": "cse_barrier_expander",
    "xla_cpu_prefer_vector_width": 512,
}
_loaded: dict[str, Any] = {}


def blank_state(shape: Shape) -> State:
    """New particles, all at the origin."""
    position = np.zeros((2, shape.parameters, PARTICLES))
    return State(
        position=position,
        trial=position.copy(),
        residuals=np.zeros((shape.rows, PARTICLES)),
        jacobian=np.zeros((shape.columns, shape.rows, PARTICLES)),
        loss=np.full(PARTICLES, np.inf),
        damping=np.ones(PARTICLES),
        best=position.copy(),
        best_loss=np.full(PARTICLES, np.inf),
        velocity=np.zeros((shape.columns, PARTICLES)),
        pull=np.zeros((2, shape.columns, PARTICLES)),
    )


def stepper(shape: Shape, example: Task) -> Callable[[Task, State, int], State]:
    """`advance` for this shape, from and to NumPy arrays, in double precision on the CPU."""
    key = _key(shape)
    if key not in _loaded:
        jax.numpy.linalg.cholesky(np.ones((1, 1)))  # Code from the cache does not load LAPACK.
        with jax.enable_x64(True), jax.default_device(jax.devices("cpu")[0]):
            _loaded[key] = _load_or_compile(key, shape, (example, blank_state(shape), np.int64(1)))

    def run(task: Task, state: State, steps: int) -> State:
        with jax.enable_x64(True):
            return State(*map(np.array, _loaded[key](task, state, np.int64(steps))))

    return run


def _load_or_compile(key: str, shape: Shape, arguments: tuple[Task, State, Any]) -> Any:
    folder = Path(os.environ.get("MODECHAIN_CACHE") or platformdirs.user_cache_dir("modechain"))
    path = folder / f"{key}.xla"
    with contextlib.ExitStack() as stack:
        # The cache only saves time: one that cannot be written or read is done without.
        with contextlib.suppress(OSError, NotImplementedError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            stack.enter_context(filelock.FileLock(folder / f"{key}.lock", timeout=600))
            digest, _, code = path.read_bytes().partition(b"\n")
            if digest == _digest(code):
                trees = jax.tree.structure((arguments, {})), jax.tree.structure(arguments[1])
                return serialize_executable.deserialize_and_load(
                    code, *trees, backend="cpu", execution_devices=jax.devices("cpu")[:1]
                )
        lowered = jax.jit(functools.partial(advance, shape)).lower(*arguments)
        try:
            compiled = lowered.compile(_OPTIONS)
        except jax.errors.JaxRuntimeError:
            compiled = lowered.compile()  # An XLA that does not know the options.
        with contextlib.suppress(InputError):
            code = serialize_executable.serialize(compiled)[0]
            _files.write(path, _digest(code) + b"\n" + code, overwrite=True)
        return compiled


def _digest(data: bytes) -> bytes:
    return hashlib.sha256(data).hexdigest().encode()


def _key(shape: Shape) -> str:
    probes = [
        (*probe[:-1], probe.function and fingerprint(probe.function)) for probe in shape.probes
    ]
    return _digest(repr((_environment(), shape.model, shape.cells, probes)).encode())[:32].decode()


@functools.cache
def _environment() -> tuple[Any, ...]:
    """All else that the machine code depends on. Home folders are shared between processors."""
    package = Path(__file__).parents[2]
    patterns = ("optimizer/kernel/*.py", "symbolic/model/*.py", "lattice/_[bn]*.py")
    sources = sorted(path for pattern in patterns for path in package.glob(pattern))
    processor = platform.node()
    with contextlib.suppress(OSError):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        processor = next((x for x in lines if x.startswith(("flags", "Features"))), processor)
    code = _digest(b"".join(path.read_bytes() for path in sources))
    return code, _OPTIONS, jax.__version__, jaxlib.__version__, platform.machine(), processor
