"""The process that does one task of the site.

It reads an `Order` from its standard input, and writes reports to its standard output, each a
pickled table of the task's attributes that have changed. When its input closes, it stops. So a
server that stops it, and a server that dies, are all one to it.
"""

import _thread
import os
import pickle
import signal
import sys
import tempfile
import threading
import time
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from fishdb.errors import FishdbError, InvalidInputError, without_passwords
from fishdb.requests import runs as requests

GRACE_SECONDS = 2
"""How long work that is stopped has to roll back and tidy up."""
NICENESS = 10


class Order(NamedTuple):
    """What the process is to do. `db` may hold a password, so it travels only by the pipe.

    settings: the content of the file that the request names as its settings.
    """

    db: str
    author: str
    request: requests.WhereToCompute
    settings: bytes | None


def _carry_out(order: Order, progress: Callable[[int, int], None]) -> Any:
    """Call the API as the request's command would. Runs are given back as their ids."""
    from fishdb.api.runs import RunMethods

    request, keywords = order.request, order.request.keywords()
    archive: RunMethods[Any] = RunMethods(order.db, lambda rows: rows, order.author)
    with archive, tempfile.TemporaryDirectory(prefix="fishdb-") as folder:
        match request:
            case requests.RunRequest():
                if order.settings is not None:
                    keywords["settings"] = _written(Path(folder, keywords["settings"]), order)
                return [run.run_id for run in archive.sweep(**keywords, progress=progress)]
            case requests.RetroRequest():
                return [archive.retro(**keywords, progress=progress).run_id]
            case requests.DiagnoseRequest():
                return [archive.diagnose(**keywords, progress=progress).run_id]
            case requests.ReplayRequest():
                return archive.replay(**keywords)
            case requests.RefreshRequest():
                return archive.refresh(**keywords, progress=progress)
    raise TypeError(f"'{request.command}' is no task.")


def _written(path: Path, order: Order) -> Path:
    try:
        path.write_bytes(order.settings or b"")
    except (OSError, ValueError):
        raise InvalidInputError(
            f"{path.name} could not be kept for the run. Give it a short, plain name."
        ) from None
    return path


def _outcome(order: Order, report: Callable[..., None]) -> dict[str, Any]:
    """Do the work, and give the last report."""
    try:
        result = _carry_out(order, lambda done, total: report(progress=(done, total)))
    except FishdbError as error:
        return {"error": error}
    except MemoryError:
        return {"error": FishdbError("There is not enough memory for this.")}
    except Exception:
        return {"fault": without_passwords(traceback.format_exc())}
    return {"result": result}


def _stop_when_closed(orders: BinaryIO) -> None:
    """Interrupt the work as Ctrl-C would, and end the process if that is not enough."""
    with suppress(OSError):
        os.read(orders.fileno(), 1)
    _thread.interrupt_main()
    time.sleep(GRACE_SECONDS)
    os._exit(1)


def _private_pipes() -> tuple[BinaryIO, BinaryIO]:
    """Take the standard input and output for our own, so that no library or worker uses them."""
    orders, reports = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nothing = os.open(os.devnull, os.O_RDWR)
    for descriptor in (0, 1):
        os.dup2(nothing, descriptor)
    return orders, reports


def main() -> None:
    if sys.platform != "win32":  # where the server sets the priority
        os.nice(NICENESS)
    orders, reports = _private_pipes()
    said: list[str] = []

    def report(**changes: Any) -> None:
        with suppress(OSError):  # the server has gone
            reports.write(pickle.dumps(changes))
            reports.flush()

    def warn(message: object, *_: object, **__: object) -> None:
        said.append(without_passwords(str(message)))
        report(warnings=said)

    warnings.showwarning = warn
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with suppress(KeyboardInterrupt, EOFError):
        order = pickle.load(orders)
        threading.Thread(target=_stop_when_closed, args=[orders], daemon=True).start()
        outcome = _outcome(order, report)
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        report(**outcome)
