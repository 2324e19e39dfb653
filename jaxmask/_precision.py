"""JAX's 64-bit mode, which importing jaxmask turns on and all its results need."""

import jax

from ._errors import DataError


def require_64_bits() -> None:
    # JAX's context manager reaches neither other threads nor a backward pass, so the global setting counts too.
    if not (jax.enable_x64.value and jax.enable_x64.get_global()):
        raise DataError(
            "JAX's 64-bit mode has been turned off, and in 32 bits jaxmask would give wrong numbers. Call "
            'jax.config.update("jax_enable_x64", True), and use jaxmask outside any jax.enable_x64(False).'
        )
