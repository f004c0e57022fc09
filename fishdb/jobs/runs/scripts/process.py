"""Runs a program within a time limit, and leaves none of the processes that it started."""

import ctypes
import os
import struct
import subprocess
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

POLL_SECONDS = 0.25
END_SECONDS = 5

# From Windows' winnt.h. The last is a 64-bit JOBOBJECT_EXTENDED_LIMIT_INFORMATION with one flag.
SET_QUOTA_AND_TERMINATE = 0x0101
EXTENDED_LIMITS = 9
KILL_ON_CLOSE = struct.pack("16xI124x", 0x2000)


def run(
    command: Sequence[str],
    folder: Path,
    environment: Mapping[str, str],
    log: Path,
    time_limit: float,
) -> int | None:
    """Run a program, and give its exit status, or None where time ran out."""
    deadline = time.monotonic() + time_limit
    with log.open("wb") as stream:
        child = subprocess.Popen(
            command,
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=stream,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
    family = {psutil.Process(child.pid)}
    with (_job_ending if os.name == "nt" else _group_ending)(child.pid):
        try:
            while (left := deadline - time.monotonic()) > 0:
                with suppress(subprocess.TimeoutExpired):
                    return child.wait(min(left, POLL_SECONDS))
                # Noted as they appear: once its parent has ended, a process is no descendant.
                family = _with_descendants(family)
            return None
        finally:
            for member in _with_descendants(family):
                with suppress(psutil.Error):
                    member.kill()
            with suppress(subprocess.TimeoutExpired):
                child.wait(END_SECONDS)


def _with_descendants(family: set[psutil.Process]) -> set[psutil.Process]:
    found: set[psutil.Process] = set()
    for member in family:
        with suppress(psutil.Error):
            if member not in found and member.is_running():
                found |= {member, *member.children(recursive=True)}
    return found


@contextmanager
def _group_ending(group: int) -> Iterator[None]:
    """A watcher kills the process group when its pipe closes, even if fishdb itself is killed."""
    with subprocess.Popen(
        ["/bin/sh", "-c", f"read line; kill -s KILL -- -{group:d}"],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env={},
        start_new_session=True,
    ):
        yield


@contextmanager
def _job_ending(pid: int) -> Iterator[None]:
    """Windows kills the processes of a job when it is closed, even if fishdb itself is killed."""
    kernel = ctypes.WinDLL("kernel32")  # type: ignore[attr-defined]
    kernel.CreateJobObjectW.restype = kernel.OpenProcess.restype = ctypes.c_void_p
    job = ctypes.c_void_p(kernel.CreateJobObjectW(None, None))
    kernel.SetInformationJobObject(job, EXTENDED_LIMITS, KILL_ON_CLOSE, len(KILL_ON_CLOSE))
    process = ctypes.c_void_p(kernel.OpenProcess(SET_QUOTA_AND_TERMINATE, False, pid))
    kernel.AssignProcessToJobObject(job, process)  # if Windows refuses, `run` still ends them
    kernel.CloseHandle(process)
    try:
        yield
    finally:
        kernel.CloseHandle(job)
