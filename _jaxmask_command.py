"""The `jaxmask` program. It lies outside the package, so that Ctrl-C is quiet while JAX is being imported too."""

import gc
import os
import signal


def main() -> None:
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, lambda number, _: os._exit(128 + number))
    from jaxmask import cli

    gc.freeze()  # or Python searches all of JAX and pandas for cycles, again and again as it traces programs
    cli.main()
