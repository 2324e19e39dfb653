"""Writing files so that a crash leaves the old content or the new, never a part."""

import errno
import os
import shutil
import stat
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ._errors import DataError

_MOST_LINKS = 40
# A closed folder, a file of another owner, and a file that is mounted by itself, as into a container.
_CANNOT_REPLACE = (errno.EACCES, errno.EPERM, errno.EROFS, errno.EBUSY, errno.EINVAL)


def write_atomically(path: Path, content: bytes) -> None:
    """Follows links, and keeps the file's owner and permissions. What cannot be replaced so is written in place."""
    with _explained(path):
        if (descriptor := _descriptor(path)) is not None:
            print(end="", flush=True)  # what was printed comes first
            with open(descriptor, "wb", closefd=False) as stream:
                stream.write(content)
            return
        old = _state(path)
        if old is None or (stat.S_ISREG(old.st_mode) and old.st_nlink == 1 and os.access(path, os.W_OK)):
            try:
                return _replace(Path(os.path.realpath(path)), old, content)
            except OSError as error:
                if old is None or error.errno not in _CANNOT_REPLACE:
                    raise
        path.write_bytes(content)


def check_writable(path: Path | None) -> None:
    """Before the work, so that none of it is lost. A pipe is not opened: its reader would take that as the end."""
    if path is None:
        return
    with _explained(path):
        old = _state(path)
        if (descriptor := _descriptor(path)) is not None:
            os.write(descriptor, b"")
        elif old is None:
            trial = _partial_beside(Path(os.path.realpath(path)))
            trial.touch(exist_ok=False)
            trial.unlink()
        elif stat.S_ISREG(old.st_mode) or stat.S_ISDIR(old.st_mode) or stat.S_ISSOCK(old.st_mode):
            os.close(os.open(path, os.O_WRONLY))
        elif not os.access(path, os.W_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))


def is_stream(path: Path) -> bool:
    """Whether it is a pipe, a device or an open descriptor, where one output does not overwrite another."""
    with suppress(OSError):
        mode = path.stat().st_mode
        return _descriptor(path) is not None or not (stat.S_ISREG(mode) or stat.S_ISDIR(mode))
    return False


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:  # the reader has all that it wants
        raise
    except OSError as error:
        is_full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        advice = (
            "Make room, or write elsewhere" if is_full else "Give a file that you may write, in a folder that exists"
        )
        raise DataError(f"{path} cannot be written: {error.strerror}. {advice}.") from None


def _state(path: Path) -> os.stat_result | None:
    try:
        return path.stat()
    except FileNotFoundError:
        return None


def _descriptor(path: Path) -> int | None:
    """That of a path such as /dev/stdout. Opening it again would empty a file to which the shell appends."""
    for _ in range(_MOST_LINKS):
        if path.name.isdecimal() and os.path.realpath(path.parent) in ("/dev/fd", f"/proc/{os.getpid()}/fd"):
            return int(path.name)
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None


def _partial_beside(target: Path) -> Path:
    return target.parent / f".{uuid.uuid4().hex}.partial"


def _replace(target: Path, old: os.stat_result | None, content: bytes) -> None:
    partial, mode = _partial_beside(target), 0o666 if old is None else 0o600
    try:
        with open(partial, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            if old is not None:
                new = os.fstat(file.fileno())
                if (new.st_uid, new.st_gid) != (old.st_uid, old.st_gid):
                    os.fchown(file.fileno(), old.st_uid, old.st_gid)
                shutil.copystat(target, partial)  # with its access control list
                os.utime(partial)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    finally:
        with suppress(OSError):
            partial.unlink()
