"""A folder of finished chunks.

Format 1: `study.json` holds the version and the study's description. Each `chunk-CELL-START-STOP.npz` holds the
arrays `estimate`, `std_error`, `loglik` and `status`. Reading them runs no code.
"""

import io
import json
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import DataError
from .._files import check_writable, write_atomically
from ..execution import Chunk
from ..solver import STATUSES
from ._chunks import Outcome
from ._identity import difference

FORMAT, VERSION = "jaxmask study checkpoint", 1


class Checkpoint:
    def __init__(self, folder: Path, description: dict[str, Any]) -> None:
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
            content = {"format": FORMAT, "version": VERSION, "study": description}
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

    def finished(self, targets: list[int], replications: int) -> Iterator[tuple[Chunk, Outcome]]:
        """`targets` holds their number for each cell."""
        for path in sorted(self.folder.glob("chunk-*.npz")):
            try:
                chunk = Chunk(*map(int, re.findall(r"\d+", path.name)))
                with np.load(io.BytesIO(path.read_bytes()), allow_pickle=False) as arrays:
                    outcome = Outcome(*(arrays[name] for name in Outcome._fields))
                like = Outcome.empty(chunk.stop - chunk.start, targets[chunk.cell])
                is_whole = [(x.shape, x.dtype.kind) for x in outcome] == [(x.shape, x.dtype.kind) for x in like]
                if not is_whole or chunk.stop > replications or not np.isin(outcome.status, range(len(STATUSES))).all():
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
        np.savez(content, **outcome._asdict())
        write_atomically(self.folder / f"chunk-{chunk.cell}-{chunk.start}-{chunk.stop}.npz", content.getvalue())
