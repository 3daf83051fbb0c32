"""Telling the failure of a job from that of the executor which runs it."""

import contextlib
import traceback
from collections.abc import Callable
from concurrent.futures import CancelledError, Executor, Future
from typing import Any

from modechain._errors import InputError, SurroundingsError


class Relay(Executor):
    """Passes jobs on to `inner`. Its failures become a SurroundingsError, worded by `explain`.

    Cancelling a job reaches `inner` only with `cancels`. Loky and Dask both print a traceback if a
    future was cancelled when they come to settle it, and their jobs end with the pool anyway.
    """

    def __init__(
        self, inner: Executor, explain: Callable[[BaseException], str], cancels: bool = False
    ) -> None:
        self._inner, self._explain, self._cancels = inner, explain, cancels
        self.waiting: set[Future[Any]] = set()

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        try:
            theirs = self._inner.submit(_outcome, fn, args, kwargs)
        except Exception as error:
            raise self._failure(error) from error
        ours: Future[Any] = Future()
        self.waiting.add(ours)
        if self._cancels:
            ours.add_done_callback(lambda _: ours.cancelled() and theirs.cancel())
        theirs.add_done_callback(lambda _: self._take(ours, theirs))
        return ours

    def fail(self, message: str) -> None:
        """End the wait for every job that is not done."""
        for future in self.waiting.copy():
            self._settle(future, None, SurroundingsError(message))

    def _take(self, ours: Future[Any], theirs: Future[Any]) -> None:
        if error := CancelledError() if theirs.cancelled() else theirs.exception():
            self._settle(ours, None, self._failure(error))
        else:
            self._settle(ours, *theirs.result())

    def _settle(self, future: Future[Any], value: Any, error: BaseException | None) -> None:
        # Of two threads that come to settle a future, only one can remove it.
        with contextlib.suppress(KeyError):
            self.waiting.remove(future)
            if future.set_running_or_notify_cancel():
                future.set_exception(error) if error else future.set_result(value)

    def _failure(self, error: BaseException) -> SurroundingsError:
        failure = SurroundingsError(self._explain(error))
        failure.__cause__ = error
        return failure


def brief(error: BaseException) -> str:
    """An error's kind and the first line of its message."""
    return ": ".join([type(error).__name__, *str(error).strip().splitlines()[:1]])[:200]


def _outcome(
    fn: Callable[..., Any], args: tuple[Any, ...], kwargs: dict[str, Any]
) -> tuple[Any, Exception | None]:
    """A job's value and its error. So whatever the executor itself raises is not the job's."""
    try:
        return fn(*args, **kwargs), None
    except Exception as error:
        if not isinstance(error, InputError | SurroundingsError | MemoryError | OSError):
            error.add_note(f"In the worker:\n{traceback.format_exc()}")
        return None, error
