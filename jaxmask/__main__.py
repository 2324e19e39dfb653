import gc

from .cli import main

gc.freeze()  # or Python searches all of JAX and pandas for cycles, again and again as it traces programs
main()
