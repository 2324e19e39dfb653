"""What jaxmask raises and warns, and the wording that its messages share."""

import difflib
import importlib
import inspect
import sys
import warnings
from collections.abc import Iterable, Mapping
from typing import Any


class DataError(ValueError):
    """Bad input. The message names the place, the cause and the way out."""

    __module__ = "jaxmask"


class FitWarning(UserWarning):
    """A fit whose status is not `converged`, or an answer that is less than it seems."""

    __module__ = "jaxmask"


def warn(message: str) -> None:
    """A `FitWarning` that points at the caller's own line."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("jaxmask."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, FitWarning, stacklevel=level)


def shorten(text: str, limit: int = 80) -> str:
    """Text that is safe to print on one line of a terminal."""
    text = text if len(text) <= limit else text[: limit - 3] + "..."
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def quoted(value: object) -> str:
    return f'"{shorten(str(value))}"'


def listed(words: Iterable[str], last: str = "and", limit: int = 12) -> str:
    """`A, B and C`, cut short where the list is long."""
    items = [shorten(word) for word in words]
    if len(items) > limit:
        items = [*items[: limit - 1], f"{len(items) - limit + 1} more"]
    return f"{', '.join(items[:-1])} {last} {items[-1]}" if len(items) > 1 else "".join(items)


def closest(word: str, choices: Iterable[str], cutoff: float = 0.6) -> str | None:
    by_lower_case = {choice.lower(): choice for choice in choices}
    matches = difflib.get_close_matches(word[:200].lower(), by_lower_case, n=1, cutoff=cutoff)
    return by_lower_case[matches[0]] if matches else None


def suggestion(word: object, choices: Iterable[str]) -> str:
    """The way out of an unknown word: the nearest known one, or else all of them."""
    choices = list(choices)
    match = closest(str(word), choices)
    return f"Did you mean {quoted(match)}?" if match else f"Use {listed(choices, 'or')}."


class MissingExtra(DataError, ImportError):
    """A package that is optional has not been installed."""


def optional(module: str, purpose: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError:
        raise MissingExtra(
            f'{purpose} needs {module.partition(".")[0]}. In the jaxmask folder, run: pip install ".[{extra}]"'
        ) from None


def refuse_traced(**arguments: Any) -> None:
    """For functions that need plain numbers. JAX is not imported for this: without it, nothing is traced."""
    jax = sys.modules.get("jax")
    for name, value in arguments.items():
        if jax and _holds_tracer(jax, value):
            raise DataError(
                f"a value in {name} is traced by JAX, and this function needs plain numbers. Under jit, vmap or grad, "
                "use jm.solve(model, packed), with the data of jm.draw or of jm.pack(model, data).replace(...)."
            )


def _holds_tracer(jax: Any, value: Any) -> bool:
    if isinstance(value, Mapping):
        value = list(value.values())
    if not isinstance(value, list | tuple):
        return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(value))
    is_plain = set(map(type, value)) <= {float, int, str, bool, type(None)}
    return not is_plain and any(_holds_tracer(jax, own) for own in value)
