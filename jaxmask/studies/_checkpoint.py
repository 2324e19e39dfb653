"""A folder of finished chunks.

Format 1: `study.json` holds the version and the study's description. Each `chunk-CELL-START-STOP.npz` holds the
arrays `estimate`, `std_error`, `loglik` and `status`. Reading them runs no code.

Format 2 is for a study of other methods than maximum likelihood with Wald intervals. CELL then numbers the pairs of a
design and a method, and the chunks of a method that has its own intervals also hold `bounds`.
"""

import io
import json
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import DataError
from .._files import check_writable, write_atomically
from ..execution import Chunk
from ..solver import STATUSES
from ._chunks import Job
from ._identity import describe, difference
from ._outcome import Outcome

FORMAT, VERSION = "jaxmask study checkpoint", 2


class Checkpoint:
    def __init__(self, folder: Path, jobs: Sequence[Job], replications: int) -> None:
        self.jobs, self.replications, description = jobs, replications, describe(jobs, replications)
        self.folder, index = folder, folder / "study.json"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            stored = index.read_bytes() if index.exists() else None
        except OSError as error:
            raise DataError(
                f"the checkpoint {folder} cannot be used: {error.strerror}. Give a folder to write in."
            ) from None
        if stored is not None:
            self._check(stored, description)
        elif any(folder.glob("chunk-*.npz")):
            raise DataError(f"the checkpoint {folder} has chunks but no study.json to say whose. Use another folder.")
        else:
            version = 1 if all(job.method.name == "mle" for job in jobs) else VERSION
            content = {"format": FORMAT, "version": version, "study": description}
            write_atomically(index, json.dumps(content, indent=1, allow_nan=False).encode() + b"\n")

    def _check(self, content: bytes, description: dict[str, Any]) -> None:
        try:
            stored = json.loads(content)
            is_ours, is_newer, study = stored["format"] == FORMAT, stored["version"] > VERSION, stored.get("study")
        except (ValueError, KeyError, TypeError, RecursionError):
            is_ours, is_newer, study = False, False, None
        if not is_ours:
            raise DataError(f"{self.folder / 'study.json'} is damaged, or is not a checkpoint. Use another folder.")
        if is_newer:
            raise DataError(
                f"the checkpoint {self.folder} was written by a newer jaxmask. Upgrade, or use another folder."
            )
        if (place := difference(study, description)) is not None:
            raise DataError(
                f"the checkpoint {self.folder} belongs to a different study: it differs in "
                f"{place or 'its description'}. Run the study as it was, or use another folder."
            )

    def finished(self) -> Iterator[tuple[Chunk, Outcome]]:
        for path in sorted(self.folder.glob("chunk-*.npz")):
            try:
                chunk = Chunk(*map(int, re.findall(r"\d+", path.name)))
                with np.load(io.BytesIO(path.read_bytes()), allow_pickle=False) as arrays:
                    outcome = Outcome(**arrays)
                job = self.jobs[chunk.cell]
                like = Outcome.empty(chunk.stop - chunk.start, len(job.estimands.names), job.method.has_bounds)
                if (
                    _layout(outcome) != _layout(like)
                    or chunk.stop > self.replications
                    or not np.isin(outcome.status, range(len(STATUSES))).all()
                ):
                    raise ValueError("it does not match the study")
            except (OSError, ValueError, TypeError, LookupError, EOFError, RuntimeError, zipfile.BadZipFile):
                warnings.warn(f"{path} is damaged, so its replications are run again.", stacklevel=2)
            else:
                yield chunk, outcome

    def check_writable(self) -> None:
        """Only where chunks are still to come: a finished study opens from a folder that is read-only."""
        check_writable(self.folder / "chunk.npz")

    def store(self, chunk: Chunk, outcome: Outcome) -> None:
        content = io.BytesIO()
        np.savez(content, **{name: own for name, own in outcome._asdict().items() if own is not None})
        write_atomically(self.folder / f"chunk-{chunk.cell}-{chunk.start}-{chunk.stop}.npz", content.getvalue())


def _layout(outcome: Outcome) -> list[tuple]:
    return [(own.shape, own.dtype.kind) for own in outcome if own is not None]
