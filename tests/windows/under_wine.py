"""Uses an installed fishdb on Windows. `.ci/windows` runs this under Wine.

pytest does not find this file by itself, as it changes the registry.
"""

import _winapi
import os
import re
import shutil
import subprocess
import sys
import time
import urllib.request
import winreg
import zipfile
from contextlib import contextmanager
from html import unescape
from pathlib import Path
from urllib.parse import urlencode

import psutil
import pytest

FISHDB = Path(sys.executable).with_name("fishdb.exe")
TUTORIAL = Path(__file__).parents[2] / "docs/tutorial.md"
BLOCKS = re.compile(r"(?:<!-- file: (\S+) -->\n)?```(\w+)\n(.*?)```", re.DOTALL)
WAIT_SECONDS = 600
SWEEP = "run script --script model.py --stock cod --sweep a=1,2 --workers 2"


def typed(line, status=0):
    """Give a line to cmd, and return all that it prints."""
    done = subprocess.run(
        line,
        shell=True,
        env=os.environ | {"PATH": f"{FISHDB.parent};{os.environ['PATH']}"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
        timeout=WAIT_SECONDS,
    )
    assert done.returncode == status and "Traceback" not in done.stdout, f"{line}\n{done.stdout}"
    return done.stdout


@contextmanager
def started(*words, **options):
    with subprocess.Popen(words, stdin=subprocess.DEVNULL, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def comes_true(condition, seconds=WAIT_SECONDS):
    deadline = time.monotonic() + seconds
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.2)
    return condition()


@contextmanager
def open_as_in_excel(path, others_may_read=True):
    access = _winapi.GENERIC_READ | _winapi.GENERIC_WRITE
    handle = _winapi.CreateFile(path, access, others_may_read, 0, _winapi.OPEN_EXISTING, 0, 0)
    try:
        yield
    finally:
        _winapi.CloseHandle(handle)


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    (folder := tmp_path / "Åse's data #1 100%").mkdir()
    monkeypatch.chdir(folder)


@pytest.fixture(scope="module")
def _small_archive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("small")
    (folder / "catch.csv").write_text("year,1,2,3+\n2001,6,4,1\n2002,12,8,2\n")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        typed("fishdb init")
        typed("fishdb stock add cod")
        typed("fishdb import catch-at-age catch.csv --stock cod")
    return folder / "fishdb.sqlite"


@pytest.fixture
def cod(_small_archive, _own_folder):
    shutil.copy(_small_archive, "fishdb.sqlite")


@pytest.fixture(scope="module")
def tutorial(tmp_path_factory):
    """The folder in which the tutorial was followed, and what each of its commands printed."""
    (folder := tmp_path_factory.mktemp("tutorial") / "Åse's data #1 100%").mkdir()
    printed = {}
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        for name, language, code in BLOCKS.findall(TUTORIAL.read_text("utf-8")):
            if name:
                Path(name).write_text(code)
            elif language == "sh":
                printed |= {line: typed(line) for line in code.splitlines()}
    return folder, printed


def test_the_tutorial_gives_the_mean_f_that_it_states(tutorial):
    folder, printed = tutorial
    assert len(printed) > 30
    stated = re.search(r"mean F at ages 2–4 of ([\d.]+) in 2020", TUTORIAL.read_text("utf-8"))
    shutil.copy(folder / "for-review.sqlite", "fishdb.sqlite")
    found = typed(
        'fishdb sql --format csv "select value from estimates where year = 2020'
        " and quantity = 'f_bar' and label = 'state-space' and version = 1\""
    )
    assert f"{float(found.split()[1]):.2f}" == stated[1]
    assert zipfile.is_zipfile(folder / "advice.xlsx")


def test_the_site_shows_its_pages_whatever_the_registry_says(tutorial, monkeypatch):
    # Wine would let Python find Linux's list of types, which overrules the registry.
    Path("sitecustomize.py").write_text("import mimetypes; mimetypes.knownfiles.clear()")
    monkeypatch.setenv("PYTHONPATH", os.getcwd())
    for suffix in (".css", ".svg"):
        with winreg.CreateKey(winreg.HKEY_CLASSES_ROOT, suffix) as key:
            winreg.SetValueEx(key, "Content Type", 0, winreg.REG_SZ, "text/plain")
    guess = "import mimetypes; print(mimetypes.guess_type('a.css')[0])"
    assert typed(f'python -c "{guess}"').strip() == "text/plain"

    words = ["serve", "--port", "0", "--no-browser"]
    with started(FISHDB, *words, cwd=tutorial[0], stdout=subprocess.PIPE, text=True) as server:
        site, _, query = server.stdout.readline().strip().partition("/?")
        browser = urllib.request.build_opener(
            urllib.request.ProxyHandler({}), urllib.request.HTTPCookieProcessor()
        )

        def get(path):
            with browser.open(site + path, timeout=WAIT_SECONDS) as answer:
                return answer.headers.get_content_type(), answer.read().decode(errors="replace")

        pages = [get(path)[1] for path in (f"/?{query}", "/runs", "/runs/1")]
        assert "Cod, with simulated data" in pages[0] and "state-space" in pages[2]
        links = {unescape(link) for link in re.findall(r'(?:href|src)="(/[^"#]*)', "".join(pages))}
        # One address of each form, such as one run's page for them all.
        forms = {re.sub(r"\d+|\?.*", "", link): link for link in sorted(links, reverse=True)}
        types = {form: get(link)[0] for form, link in forms.items()}
    assert types["/static/site.css"] == "text/css"
    assert types["/static/icon.svg"] == "image/svg+xml"
    assert list(types.values()).count("text/html") >= 5


def test_open_imports_pasted_cells_and_fits_in_another_process(_own_folder):
    words = ["open", "--port", "0", "--no-browser"]
    with started(FISHDB, *words, stdout=subprocess.PIPE, text=True) as server:
        site, _, query = server.stdout.readline().strip().partition("/?")
        browser = urllib.request.build_opener(
            urllib.request.ProxyHandler({}), urllib.request.HTTPCookieProcessor()
        )

        def get(path, data=None):
            request = urllib.request.Request(site + path, data, {"Origin": site})
            with browser.open(request, timeout=WAIT_SECONDS) as answer:
                return answer.read().decode()

        def send(path, page=None, **fields):
            hidden = re.findall(r'type="hidden" name="([^"]+)" value="([^"]*)"', page or get(path))
            return get(path, urlencode({n: unescape(v) for n, v in hidden} | fields).encode())

        get(f"/?{query}")
        send("/archive/new")
        send("/stock/add", code="cod")
        cells = "year\t1\t2\t3\t4+\r\n" + "".join(
            f"{y}\t90\t50\t20\t9\r\n" for y in range(2000, 2006)
        )
        target = {"stock": "cod", "kind": "catch-at-age"}
        preview = send("/import", pasted=cells, **target)
        assert "24 rows added" in send("/import", preview, store="", **target)
        send(
            "/run?stock=cod&estimator=vpa",
            **{
                "inputs.catch": "catch-at-age:default",
                "parameters.terminal_f": "0.4",
                "parameters.m": "0.2",
            },
        )
        assert comes_true(lambda: "<progress" not in get("/tasks/1"))
        assert "Run 1 (cod/vpa@1) is stored" in get("/tasks/1")


@pytest.mark.parametrize("others_may_read", [True, False])
def test_an_export_says_to_close_a_file_that_is_open(cod, others_may_read):
    line = "fishdb export catch-at-age --stock cod -o catch.xlsx"
    Path("catch.xlsx").write_text("before")
    with open_as_in_excel("catch.xlsx", others_may_read):
        assert "catch.xlsx is open in another program, such as Excel. Close it" in typed(line, 1)
    assert sorted(os.listdir()) == ["catch.xlsx", "fishdb.sqlite"]
    assert Path("catch.xlsx").read_text() == "before"
    typed(line)
    assert zipfile.is_zipfile("catch.xlsx")


def test_no_file_of_a_folder_changes_while_one_is_open(tutorial):
    files = sorted(Path(shutil.copytree(tutorial[0] / "files", "files")).iterdir())
    for file in files:
        file.write_text("before")
    shutil.copy(tutorial[0] / "fishdb.sqlite", ".")
    with open_as_in_excel("files/sw.dat"):
        assert "sw.dat is open" in typed("fishdb export lowestoft --stock cod -o files", 1)
    assert {file.read_text() for file in files} == {"before"}


def test_workers_give_the_numbers_that_one_process_gives(cod):
    sweep = "fishdb run vpa --stock cod --set m=0.2 --sweep terminal_f=0.3,0.5"
    query = 'fishdb sql --format csv "select value from estimates order by value"'
    shutil.copy("fishdb.sqlite", "empty.sqlite")
    typed(sweep)
    alone = typed(query)
    shutil.copy("empty.sqlite", "fishdb.sqlite")
    typed(f"{sweep} --workers 2")
    assert typed(query) == alone and len(set(alone.split())) > 10


def write_endless_script():
    """It leaves a file here, named for its process, once it runs."""
    Path("model.py").write_text(
        f"import os, time\nopen(os.path.join({os.getcwd()!r}, f'{{os.getpid()}}.pid'), 'w').close()\n"
        "time.sleep(3600)",
        "utf-8",
    )


def two_scripts_run():
    return len(list(Path().glob("*.pid"))) == 2


def test_workers_and_their_scripts_end_with_a_fishdb_that_is_killed(cod):
    write_endless_script()
    with started(FISHDB, *SWEEP.split()) as process:
        assert comes_true(lambda: two_scripts_run() or process.poll()) is True
        family = psutil.Process(process.pid).children(recursive=True)
    scripts = {int(file.stem) for file in Path().glob("*.pid")}
    assert scripts < {member.pid for member in family} and len(family) >= 5
    assert psutil.wait_procs(family, timeout=120)[1] == []


def test_ctrl_c_stops_scripts_on_workers_and_leaves_no_folder(cod, tmp_path):
    """With no console to press the keys in, fishdb gets the signal from a thread of its own."""
    write_endless_script()
    program = """import signal, sys, threading, time, glob
from fishdb.cli import main
def press():
    while len(glob.glob('*.pid')) < 2:
        time.sleep(0.2)
    signal.raise_signal(signal.SIGINT)
threading.Thread(target=press, daemon=True).start()
main(sys.argv[1:])"""
    (temporary := tmp_path / "temporary").mkdir()
    variables = os.environ | dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(temporary))
    with started(sys.executable, "-c", program, *SWEEP.split(), env=variables) as process:
        assert process.wait(WAIT_SECONDS) == 130
    assert two_scripts_run() and os.listdir(temporary) == []
