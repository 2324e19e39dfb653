"""Runs chunks of work on threads, devices, processes or Dask."""

from ._batches import conclude, maximise
from ._devices import compiled, on_devices, on_idle_device, places
from ._em import em_path
from ._profiled import no_failure_drop
from ._region import Ends, Region
from ._runner import Runner
from ._slices import profile_grid
