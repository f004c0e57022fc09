"""Where tasks are computed: here, in local processes, or on a Dask cluster."""

import logging
import operator
import os
import shutil
import signal
import tempfile
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent import futures
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

from fishdb.errors import FishdbError
from fishdb.jobs.outcomes import Progress
from fishdb.messages import Option
from fishdb.requests.runs import WhereToCompute

Function = Callable[[Any, Any], Any]
CLUSTER_WAIT_SECONDS = 20
CLUSTER_TASKS_AHEAD = 500
POLL_SECONDS = 0.5
RUNS_ARE_KEPT = "The runs that had finished are kept."

_shared: Any = None


@dataclass(frozen=True)
class Workers:
    """The processes or the cluster that compute tasks.

    run_scripts: the user has allowed scripts from the archive to run on them.
    """

    count: int = 1
    cluster: str | None = None
    run_scripts: bool = False

    @classmethod
    def of(cls, request: WhereToCompute) -> Self:
        """The workers that a request asks for."""
        return cls(request.workers, request.cluster, request.run_scripts)

    def map(
        self, function: Function, shared: Any, items: Sequence[Any]
    ) -> Generator[Any, None, None]:
        """`function(shared, item)` for each item, in order. Each worker gets `shared` once."""
        if self.cluster:
            yield from _on_cluster(self.cluster, function, shared, items)
        elif min(self.count, len(items)) > 1:
            yield from _in_processes(min(self.count, len(items)), function, shared, items)
        else:
            yield from map(partial(function, shared), items)

    def map_tasks(
        self, function: Callable[[Any], Any], items: Sequence[Any], progress: Progress | None = None
    ) -> Iterator[Any]:
        """`function(item)` for each item, in order."""
        with closing(self.map(operator.call, function, items)) as results:
            for done, result in enumerate(results, 1):
                if progress:
                    progress(done, len(items))
                yield result


def _in_order(submit: Callable[[Any], Any], items: Iterable[Any], ahead: int) -> Iterator[Any]:
    """Submit the items and give their futures, with only `ahead` under way, to spare memory."""
    pending: deque[Any] = deque()
    for item in items:
        pending.append(submit(item))
        if len(pending) > ahead:
            yield pending.popleft()
    while pending:
        yield pending.popleft()


def _start_worker(shared: Any, parent: int, temporary_folder: str) -> None:
    global _shared
    _shared = shared
    tempfile.tempdir = temporary_folder
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # which Windows does not hand down
    threading.Thread(target=_leave_with, args=[parent], daemon=True).start()


def _leave_with(parent: int) -> None:
    """End this process when its parent ends."""
    if os.name == "nt":  # where an orphan keeps its parent's id
        import psutil

        with suppress(psutil.NoSuchProcess):
            psutil.Process(parent).wait()
    else:
        while os.getppid() == parent:
            time.sleep(POLL_SECONDS)
    os._exit(1)


def _with_shared(function: Function, item: Any) -> Any:
    return function(_shared, item)


@contextmanager
def _ignoring_ctrl_c() -> Iterator[None]:
    """Workers started in here ignore Ctrl-C, so that it stops them through us, and quietly."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _in_processes(
    count: int, function: Function, shared: Any, items: Sequence[Any]
) -> Iterator[Any]:
    # Unlike multiprocessing, loky needs no __main__ guard in a user's script.
    import loky

    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    # Workers are stopped by killing them, so they cannot remove their own temporary files.
    temporary = tempfile.mkdtemp(prefix="fishdb-")
    pool = loky.ProcessPoolExecutor(
        count,
        initializer=_start_worker,
        initargs=(shared, os.getpid(), temporary),
        env=threads,
    )
    try:
        with _ignoring_ctrl_c():
            pool.submit(int)  # starts the processes
        for future in _in_order(partial(pool.submit, _with_shared, function), items, 8 * count):
            while not future.done():  # on Windows, Ctrl-C cannot break into a wait
                futures.wait([future], POLL_SECONDS)
            yield future.result()
    except loky.BrokenProcessPool:
        raise FishdbError(
            f"A worker was killed, perhaps for want of memory. {RUNS_ARE_KEPT}"
        ) from None
    finally:
        pool.shutdown(kill_workers=True)
        _remove(temporary)


def _remove(folder: str) -> None:
    """Remove a folder, which on Windows a killed process may hold for a moment more."""
    for _ in range(20):
        shutil.rmtree(folder, ignore_errors=True)
        if not os.path.exists(folder):
            return
        time.sleep(POLL_SECONDS)


def _on_cluster(
    address: str, function: Function, shared: Any, items: Sequence[Any]
) -> Iterator[Any]:
    try:
        import distributed
    except ImportError:
        raise FishdbError(
            Option("cluster"), ' needs Dask. In the fishdb folder, run: pip install ".[cluster]"'
        ) from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    warnings.filterwarnings("ignore", "Sending large graph")
    try:
        client = distributed.Client(address, timeout=CLUSTER_WAIT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError):
        raise FishdbError(f"No Dask scheduler answers at {address}.") from None
    try:
        # As a task's result, the data can be made again if their worker dies. Scattered, not.
        data = client.submit(operator.call, partial(_identity, shared), pure=False)
        submit = partial(client.submit, function, data, pure=False)
        for future in _in_order(submit, items, CLUSTER_TASKS_AHEAD):
            yield _from_cluster(client, future)
    finally:
        with suppress(OSError):
            client.close()


def _identity(value: Any) -> Any:
    return value


def _from_cluster(client: Any, future: Any) -> Any:
    while True:
        try:
            try:
                return future.result(timeout=CLUSTER_WAIT_SECONDS)
            except TimeoutError:
                client.wait_for_workers(1, timeout=CLUSTER_WAIT_SECONDS)
        except Exception as error:  # Dask has no common base for its errors
            reason = str(error).partition("\n")[0]
            raise FishdbError(
                f"The cluster could not finish: {type(error).__name__}: {reason} {RUNS_ARE_KEPT}"
            ) from None
