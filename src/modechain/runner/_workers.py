"""Where jobs run: here, in local processes, on the user's executor, or on a Dask cluster."""

import contextlib
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from typing import Any

import loky
import tqdm

from modechain._errors import InputError, whole

# The workers fill the cores, so threads within them would only get in each other's way.
_ONE_THREAD = dict.fromkeys(["PJRT_NPROC", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1")
_DEFAULT_WORKERS = 8


class Progress(tqdm.tqdm):
    """A bar on standard error that starts no thread and leaves `multiprocessing` alone."""

    monitor_interval = 0
    _lock = threading.RLock()

    def __init__(self, total: int, unit: str, show: bool) -> None:
        live = sys.stderr.isatty() or "ipykernel" in sys.modules
        super().__init__(
            total=total,
            unit=f" {unit}",
            disable=not show,
            leave=not live,
            miniters=0,
            mininterval=0.3 if live else 10,
            smoothing=0,
        )


class _Here(Executor):
    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(fn(*args, **kwargs))
        return future


@contextlib.contextmanager
def pool(
    workers: int | None = None, executor: Executor | None = None, scheduler: str | None = None
) -> Iterator[tuple[Executor, int]]:
    """An executor, and how many jobs to keep in it. One that the user passes is left running."""
    if workers is not None:
        workers = whole("workers", workers, 1, 100_000 if executor or scheduler else 256)
    if executor is not None and scheduler is not None:
        raise InputError("give an executor or a scheduler, not both")
    if executor is not None:
        if not isinstance(executor, Executor):
            raise InputError(
                "executor must be a concurrent.futures.Executor; for Dask, pass "
                "client.get_executor(), or scheduler=ADDRESS"
            )
        yield executor, 2 * (workers or getattr(executor, "_max_workers", 32))
    elif scheduler is not None:
        with _dask_client(scheduler) as client:
            threads = max(sum(client.nthreads().values()), 32)
            yield client.get_executor(pure=False), 2 * (workers or threads)
    elif (count := workers or min(loky.cpu_count(), _DEFAULT_WORKERS)) == 1:
        yield _Here(), 1
    else:
        # Unlike `multiprocessing`, loky neither forks JAX nor runs the user's script again.
        env = _ONE_THREAD | {"JAX_PLATFORMS": "cpu"}
        local = loky.ProcessPoolExecutor(
            count, initializer=_serve, initargs=(os.getpid(),), env=env
        )
        try:
            yield local, 2 * count
        except BrokenExecutor:
            raise InputError(
                "a worker process died, perhaps for lack of memory; try again with fewer workers"
            ) from None
        finally:
            local.shutdown(kill_workers=True)


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def _dask_client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'a scheduler needs Dask; install it with pip install "dask[distributed]"'
        ) from None
    try:
        return Client(address, set_as_default=False, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address} ({error}); start one, or correct the address"
        ) from None
