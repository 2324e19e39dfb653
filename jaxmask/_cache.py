"""Keeps compiled programs between runs. JAX runs what it loads, so only the user may write to the folder."""

import os
import platform
import re
from contextlib import suppress
from pathlib import Path

import jax
import platformdirs
from jax.experimental.compilation_cache.compilation_cache import reset_cache

_MOST_BYTES = 200 * 2**20
_TROUBLE = re.compile(r"Error (reading|writing) persistent compilation cache entry for '([\w<>]+)'")


def use_cache() -> Path | None:
    """Keeps compiled programs between runs, in the private folder that the command line uses.

    Returns the folder. It does nothing, and returns None, if you have set or disabled JAX's cache yourself, or if no
    private folder can be had.
    """
    if _setting("jax_compilation_cache_dir") or not _setting("jax_enable_compilation_cache"):
        return None
    try:
        top = platformdirs.user_cache_path("jaxmask", appauthor=False)
        # Machines that share a home folder may have different processors.
        folder = top / re.sub(r"\W", "-", f"compiled-{platform.node()}")
        for own in (top, folder):
            own.mkdir(0o700, parents=True, exist_ok=True)
            if not _is_private(own):
                return None
    except (OSError, RuntimeError, KeyError):  # the last two where there is no home folder
        return None
    with suppress(OSError):
        _prune(top)
    jax.config.update("jax_compilation_cache_dir", str(folder))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
    reset_cache()  # JAX looks at its settings only once
    return folder


def absorbs(folder: Path | None, warning: str) -> bool:
    """Whether the warning is about this cache. JAX never replaces a damaged entry, so that is removed."""
    if folder is None or not (found := _TROUBLE.match(warning)):
        return False
    with suppress(OSError):
        for entry in folder.glob(f"{found[2]}-*"):
            entry.unlink()
    return True


def _setting(name: str) -> object:
    return getattr(jax.config, name)


def _is_private(folder: Path) -> bool:
    state = folder.stat()
    return not hasattr(os, "geteuid") or (state.st_uid == os.geteuid() and not state.st_mode & 0o022)


def _prune(top: Path) -> None:
    entries = sorted((state.st_mtime, state.st_size, own) for own in top.glob("compiled-*/*") if (state := own.stat()))
    excess = sum(size for _, size, _ in entries) - _MOST_BYTES
    for _, size, entry in entries:
        if excess <= 0:
            return
        entry.unlink()
        excess -= size
