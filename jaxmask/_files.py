"""Writing files so that a crash leaves the old content or the new, never a part."""

import os
import uuid
from pathlib import Path

from ._errors import DataError


def write_atomically(path: Path, content: bytes) -> None:
    partial = path.parent / f".{uuid.uuid4().hex}.partial"
    try:
        if path.exists() and not path.is_file():  # a pipe or a device must not be replaced
            path.write_bytes(content)
            return
        with partial.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise DataError(f"{path} cannot be written: {error.strerror}. Check the folder, and the space in it.") from None
    finally:
        if partial.exists():
            partial.unlink()
