"""Work shared among threads, devices, processes or the workers of a Dask cluster."""

from ._devices import on_devices, places
from ._em import em_path
from ._executors import Machine, executor_of, run_chunks
from ._runner import Runner, put
from ._searches import conclude, local_maxima, maximise
from ._tasks import Chunk
