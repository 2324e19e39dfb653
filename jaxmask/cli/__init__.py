"""The command line: arguments in, calls to the library out."""

from ._app import main

__all__ = ["main"]
