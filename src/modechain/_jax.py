"""The settings under which modechain calls JAX, whatever the user's own are."""

import contextlib
from collections.abc import Iterator

from modechain._errors import SurroundingsError


@contextlib.contextmanager
def settings() -> Iterator[None]:
    """Double precision on the CPU, by NumPy's rules, with NaN as a value; in this thread only."""
    import jax

    try:
        cpu = jax.devices("cpu")[0]
    except (RuntimeError, AssertionError) as error:
        raise SurroundingsError(
            f"JAX cannot start on the CPU ({error!r}); unset JAX_PLATFORMS, or set it to cpu"
        ) from error
    with (
        jax.enable_x64(True),
        jax.default_device(cpu),
        jax.default_matmul_precision(None),
        jax.numpy_rank_promotion("allow"),
        jax.numpy_dtype_promotion("standard"),
        jax.disable_jit(False),
        jax.debug_nans(False),
        jax.debug_infs(False),
        jax.transfer_guard("allow"),
    ):
        yield
