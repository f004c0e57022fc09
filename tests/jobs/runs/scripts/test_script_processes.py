import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from fishdb.errors import InvalidInputError
from fishdb.jobs.runs.scripts import interpreters
from tests.jobs.runs.scripts.samples import ONE_VALUE, run_script
from tests.support import command


def starting_a_child(leaves_group=False):
    return f"""import os, subprocess, sys, time
child = subprocess.Popen(
    [sys.executable, '-c', 'import time; time.sleep(600)'], start_new_session={leaves_group}
)
print('started')
with open({str(Path("pids").absolute())!r}, 'a') as file:
    print(os.getpid(), child.pid, file=file)
"""


def comes_true(condition):
    deadline = time.monotonic() + 120
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.05)
    return condition()


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def both_end():
    pids = Path("pids").read_text().split()
    assert len(pids) >= 2
    return comes_true(lambda: all(has_ended(int(pid)) for pid in pids))


def test_the_time_limit_ends_even_a_child_that_left_the_group(cod):
    run = run_script(cod, starting_a_child(leaves_group=True) + "time.sleep(600)", time_limit=2)
    assert "time limit of 2 s" in run.error and run.error.endswith("started")
    assert both_end()


def test_a_script_that_succeeds_leaves_no_process(cod):
    assert run_script(cod, starting_a_child() + ONE_VALUE).error is None
    assert both_end()


def test_a_script_does_not_outlive_a_fishdb_that_is_killed(cod, tmp_path):
    Path("model.py").write_text(starting_a_child() + "time.sleep(600)")
    words = command("run", "script", "--script", "model.py", "--stock", "cod")
    with subprocess.Popen(words, env=os.environ | {"TMPDIR": str(tmp_path)}) as process:
        assert comes_true(lambda: Path("pids").exists() and Path("pids").read_text())
        process.kill()
    assert both_end()


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
def test_ctrl_c_leaves_no_folder_of_the_scripts_on_workers(cod, tmp_path):
    Path("model.py").write_text(starting_a_child() + "time.sleep(600)")
    (temporary := tmp_path / "temporary").mkdir()
    (pids := Path("pids")).touch()
    words = ["run", "script", "--script", "model.py", "--stock", "cod", "--sweep", "a=1,2"]
    with subprocess.Popen(
        command(*words, "--workers", 2),
        env=os.environ | {"TMPDIR": str(temporary)},
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        started = comes_true(lambda: len(pids.read_text().split()) == 4)
        in_use = list(temporary.iterdir())
        os.killpg(process.pid, signal.SIGINT)
    assert started and in_use and process.returncode == 130
    assert list(temporary.iterdir()) == []
    assert both_end()


@pytest.mark.skipif(sys.platform == "win32", reason="the registry may name a real R")
def test_the_newest_r_in_program_files_is_found(tmp_path):
    for version in ("4.9.1", "4.10.0", "3.6.3"):
        program = tmp_path / f"R/R-{version}/bin/Rscript.exe"
        program.parent.mkdir(parents=True)
        program.touch(0o755)
    found = interpreters.find_rscript({"PROGRAMFILES": str(tmp_path)})
    assert found == str(tmp_path / "R/R-4.10.0/bin/Rscript.exe")


@pytest.mark.skipif(sys.platform == "win32", reason="the registry may name a real R")
def test_without_r_the_error_says_what_to_do_and_nothing_is_stored(cod, monkeypatch):
    for name in ("PATH", "R_HOME", "FISHDB_RSCRIPT"):
        monkeypatch.delenv(name, raising=False)
    with pytest.raises(InvalidInputError, match="set FISHDB_RSCRIPT"):
        run_script(cod, "1", name="model.R")
    assert cod.runs().empty


def test_a_variable_chooses_the_interpreter(cod, monkeypatch):
    monkeypatch.setenv("FISHDB_PYTHON", "no-such-python")
    with pytest.raises(InvalidInputError, match="FISHDB_PYTHON names no-such-python"):
        run_script(cod, ONE_VALUE)
