"""Runs what the manual shows. A comment before a block says where it belongs."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import fishdb
from docs.generate import regenerated
from estimators.registry import VERSIONS
from tests import postgres
from tests.support import ROOT, rscript, unavailable

PAGES = [ROOT / "README.md", ROOT / "seed_data/README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCKS = re.compile(r"(?:<!-- (file|as): ([^\n]+) -->\n)?```(\w+)\n(.*?)```", re.DOTALL)
RUNNABLE = [page for page in PAGES if re.search("```(sh|python)", page.read_text("utf-8"))]


def name_of(page):
    return str(page.relative_to(ROOT))


def prose_of(page):
    return re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)


def links_of(page):
    """Each link and image, as its file and its anchor."""
    links = re.findall(r'(?:\]\(|src=")([^)"]+)', prose_of(page))
    parts = (link.partition("#") for link in links)
    return [((page.parent / (file or page.name)).resolve(), anchor) for file, _, anchor in parts]


def anchors_of(page):
    headings = re.findall(r"^#+ (.+)", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_tables_are_current(page):
    text = page.read_text("utf-8")
    assert regenerated(text) == text, "run: python -m docs.generate"


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_land(page):
    for file, anchor in links_of(page):
        assert file.exists()
        assert not anchor or anchor in anchors_of(file)


def test_the_readme_lists_every_page():
    linked = {file for file, _ in links_of(ROOT / "README.md")}
    assert set((ROOT / "docs").glob("*.md")) - linked == set()


def test_every_estimator_can_be_chosen():
    linked = {file.stem for file, _ in links_of(ROOT / "docs/choosing.md")}
    assert VERSIONS.keys() - linked == {"retro"}, "diagnose does all that retro does"


def test_every_estimator_has_a_page():
    assert {path.stem for path in (ROOT / "docs/estimators").iterdir()} == {*VERSIONS, "README"}


@pytest.mark.long
@pytest.mark.parametrize("page", RUNNABLE, ids=name_of)
def test_the_commands_run(page, request):
    if not shutil.which("bash"):
        unavailable("bash is not installed")
    text, script = page.read_text("utf-8"), ["set -e"]
    if "<!-- archive: demo -->" in text:
        shutil.copy(request.getfixturevalue("demo").location, "fishdb.sqlite")
    if "<!-- archive: empty -->" in text:
        fishdb.init().close()
    if ".R -->" in text:
        rscript()
    if "@localhost/fish" in text:
        server = request.getfixturevalue("server")
        text = text.replace("@localhost/", f"@127.0.0.1:{server.port}/").replace(
            "LOGIN;", f"LOGIN PASSWORD '{postgres.PASSWORD}';"
        )
    for mark, name, language, code in BLOCKS.findall(text):
        if mark == "file":
            Path(name).write_text(code)
        elif mark == "as":
            for statement in code.splitlines():
                server.as_admin(statement, name.partition(" in ")[2] or "postgres")
        elif language in ("sh", "python"):
            script.append(code if language == "sh" else f"python <<'END'\n{code}END")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-c", "\n".join(script)],
        capture_output=True,
        text=True,
        env=os.environ | {"PATH": path, "PGPASSWORD": postgres.PASSWORD},
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout


def test_every_query_of_the_cookbook_answers(demo, new_location):
    queries = re.findall(r"```sql\n(.*?)```", (ROOT / "docs/sql.md").read_text("utf-8"), re.DOTALL)
    with fishdb.connect(demo.location) as archive:
        archive.copy(location := new_location())
    with fishdb.connect(location) as archive:
        stocks = [{"stock": stock} for stock in archive.stocks()["stock"]]
        assert [q for q in queries if all(archive.sql(q, each).empty for each in stocks)] == []
        assert [q for q in queries for each in stocks if each["stock"] in q] == []
        (tonnes,) = (query for query in queries if "as tonnes" in query)
        ssb = archive.sql(tonnes, {"stock": "simulated-surveyed"})
        assert "state-space" in set(ssb["label"]) and not ssb.duplicated(["label", "year"]).any()
    assert len(queries) >= 12
