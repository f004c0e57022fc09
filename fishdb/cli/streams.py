"""Makes standard output and error behave on Windows as they do elsewhere."""

import errno
import io
import os
import stat
import sys
from typing import Any


class WindowsPipe(io.RawIOBase):
    """A pipe that raises BrokenPipeError once its reader has closed it, on Windows too."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor

    def fileno(self) -> int:
        return self._descriptor

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        try:
            return os.write(self._descriptor, data)
        except OSError as error:
            if error.errno == errno.EINVAL:
                raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from None
            raise


def _is_pipe(stream: Any) -> bool:
    try:
        return stat.S_ISFIFO(os.fstat(stream.fileno()).st_mode)
    except (OSError, AttributeError):
        return False


def prepare(is_windows: bool = os.name == "nt") -> None:
    """Make standard output and error write UTF-8, with newlines as they are."""
    if is_windows and _is_pipe(sys.stdout):
        sys.stdout = io.TextIOWrapper(io.BufferedWriter(WindowsPipe(sys.stdout.fileno())), "utf-8")
    # Windows would write a redirected export in a code page that lacks most letters, and put a
    # carriage return before each newline, even inside a cell.
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(encoding="utf-8", errors="replace", newline="\n")
    if hasattr(sys.stderr, "reconfigure"):
        sys.stderr.reconfigure(encoding="utf-8", errors="replace")


def flush_or_drop() -> None:
    """Flush standard output, or discard it if it cannot be written and would fail at exit."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
