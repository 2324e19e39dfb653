"""Chunks on the workers of a Dask cluster, which must be there, and must run the same jaxmask."""

import time
import warnings
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import CancelledError
from typing import Any

from .._errors import DataError
from ._tasks import Chunk, Results, run_pickled, windowed

_SECONDS_FOR_A_WORKER = 20
_RESUMING = "With a checkpoint, the same study resumes."


class Cluster:
    def __init__(self, client: Any) -> None:
        if not hasattr(client, "get_executor"):
            raise DataError(
                f"executor is a {type(client).__name__}. Give a distributed.Client, or None for this machine."
            )
        if client.scheduler is None:
            raise DataError("the executor is closed. Give a distributed.Client that is connected.")
        self.client, self.address = client, client.scheduler.address
        self.versions = _version_reader()()
        self.checked: set[str] = set()
        self.empty_since: float | None = None

    def width(self) -> int:
        """How many chunks it runs at one time. Workers come and go, so each is checked when it is first seen."""
        try:
            threads = self.client.nthreads()
            for worker in sorted(threads.keys() - self.checked):
                self.check_worker(worker)
        except (OSError, AttributeError, CancelledError):  # a client that has lost its scheduler sets it to None
            raise self.lost() from None
        if threads:
            self.empty_since = None
        else:
            self.check_waiting()
        return max(sum(threads.values()), 1)

    def check_worker(self, worker: str) -> None:
        try:
            theirs = self.client.run(_version_reader(), workers=[worker])[worker]
        except OSError:  # it has gone again
            return
        if theirs["jaxmask"] != self.versions["jaxmask"]:
            found = f"jaxmask {theirs['jaxmask']}" if theirs["jaxmask"] else "no jaxmask"
            raise DataError(
                f"the Dask worker at {worker} has {found}, and this process has version {self.versions['jaxmask']}. "
                "Install the same version on every worker, and start them again."
            )
        if theirs["jax"] != self.versions["jax"]:
            warnings.warn(
                f"The Dask worker at {worker} has JAX {theirs['jax']}, and this process has version "
                f"{self.versions['jax']}. The last digits may depend on which worker runs a chunk.",
                stacklevel=1,
            )
        self.checked.add(worker)

    def check_waiting(self) -> None:
        """A cluster that starts its own workers, as through a batch queue, may take as long as it needs."""
        problem, cluster = f"Dask scheduler at {self.address} has no workers", self.client.cluster
        starts_workers = getattr(cluster, "plan", None) or getattr(cluster, "_adaptive", None)
        if self.empty_since is None:
            self.empty_since = time.monotonic()
            warnings.warn(
                f"The {problem}. Waiting {'' if starts_workers else f'{_SECONDS_FOR_A_WORKER} s '}for one.",
                stacklevel=1,
            )
        elif not starts_workers and time.monotonic() - self.empty_since > _SECONDS_FOR_A_WORKER:
            raise DataError(f"the {problem}. Start some with: dask worker {self.address}")

    def lost(self) -> DataError:
        return DataError(f"the Dask scheduler at {self.address} has gone, or has cancelled the work. {_RESUMING}")

    def run(self, jobs: Sequence[bytes], chunks: Iterable[Chunk]) -> Results:
        """Dask runs a chunk again if its worker dies, and a chunk's result does not depend on where it runs."""
        from distributed import KilledWorker

        executor = self.client.get_executor(pure=False)
        try:
            yield from windowed(lambda chunk: executor.submit(run_pickled, jobs[chunk.cell], chunk), chunks, self.width)
        except KilledWorker as error:
            raise DataError(
                f"several Dask workers died over the same replications, the last at {error.last_worker.address}. "
                f"See its log; it may lack memory. {_RESUMING}"
            ) from None
        except (CancelledError, OSError):
            raise self.lost() from None
        except RuntimeError as error:
            if "deserialization of the task graph" not in str(error):
                raise
            raise DataError(
                f"the Dask scheduler at {self.address} cannot read the work. Install the same jaxmask there too."
            ) from None


def _version_reader() -> Callable[[], dict[str, str | None]]:
    """An inner function is sent by value, so it runs on a worker with any jaxmask, or with none."""

    def versions() -> dict[str, str | None]:
        import hashlib
        from importlib import metadata, util
        from pathlib import Path

        def version(name: str) -> str | None:
            try:
                return metadata.version(name)
            except metadata.PackageNotFoundError:
                return None

        if (package := util.find_spec("jaxmask")) is None or package.origin is None:
            return {"jaxmask": None, "jax": version("jax")}
        # Installs from different commits have one version number, so their sources are compared too.
        sources = sorted(path.read_text(encoding="utf-8") for path in Path(package.origin).parent.rglob("*.py"))
        digest = hashlib.sha256("".join(sources).encode()).hexdigest()[:8]
        return {"jaxmask": f"{version('jaxmask')} (source {digest})", "jax": version("jax")}

    return versions
