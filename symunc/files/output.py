"""Writing that leaves an existing file untouched unless the whole new one is ready."""

import contextlib
import errno
import os
import stat

from symunc.errors import SymuncError
from symunc.files.decoding import file_name


def write_text(path: str | os.PathLike[str], text: str, *, encoding: str = "utf-8") -> None:
    write_bytes(path, text.encode(encoding, errors="backslashreplace"))


def write_bytes(path: str | os.PathLike[str], data: bytes) -> None:
    try:
        target = os.path.expanduser(path)
        if os.path.exists(target) and not os.path.isfile(target):
            with open(target, "wb") as stream:  # a pipe or a device must not be replaced
                stream.write(data)
        else:
            _replace(os.path.realpath(target), data)
    except BrokenPipeError:
        raise
    except FileNotFoundError:
        raise SymuncError(f"Cannot write {file_name(path)}: its folder does not exist.") from None
    except (OSError, ValueError) as error:
        raise SymuncError(f"Cannot write {file_name(path)}: {getattr(error, 'strerror', error)}.") from None


def _replace(target: str, data: bytes) -> None:
    exists = os.path.exists(target)
    if exists and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, "it is read-only")
    # In the same folder, because a rename is atomic only within one file system.
    draft = os.path.join(os.path.dirname(target), f".symunc-{os.urandom(8).hex()}.tmp")
    try:
        with open(draft, "xb") as file:
            if exists:
                os.chmod(draft, stat.S_IMODE(os.stat(target).st_mode))
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    finally:
        with contextlib.suppress(OSError):
            os.remove(draft)
