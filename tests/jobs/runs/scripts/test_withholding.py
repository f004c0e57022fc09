import json
from pathlib import Path

import pytest

import fishdb
from fishdb.errors import InvalidInputError
from tests import postgres
from tests.jobs.runs.scripts.samples import ONE_VALUE, kept_files, run_script
from tests.support import everything, import_text


@pytest.fixture
def address(server):
    with fishdb.init(location := server.new_database()) as archive:
        archive.add_stock("cod")
    return location


def test_no_variable_tells_a_script_of_the_database(db, either, monkeypatch):
    telling = {
        "FISHDB_URL": db,
        "PGPASSWORD": postgres.PASSWORD,
        "PGHOST": "127.0.0.1",
        "MY_ARCHIVE": db,
        "MY_SECRET": postgres.PASSWORD,
        "MY_OPTIONS": f"--db {db}",
    }
    for name, value in (telling | {"R_LIBS_USER": "mine"}).items():
        monkeypatch.setenv(name, value)
    seen = Path("seen.json").absolute()
    text = f"import json, os\njson.dump(dict(os.environ), open({str(seen)!r}, 'w'))\n{ONE_VALUE}"
    run_script(either, text)
    variables = json.loads(seen.read_text())
    assert variables.keys() & telling.keys() == set()
    assert variables["R_LIBS_USER"] == "mine"


def test_a_password_that_a_script_finds_is_not_stored(address):
    (found := Path("found").absolute()).write_text(f"{postgres.PASSWORD} at {address}")
    text = f"""text = open({str(found)!r}).read()
open('warnings.txt', 'w').write(text)
raise ValueError(text)"""
    with fishdb.connect(address) as archive:
        run = run_script(archive, text, inputs={})
        stored = [*kept_files(archive, run).values(), str(everything(address))]
    assert "ValueError: *** at postgresql" in run.error
    assert run.warnings[0].message.startswith("*** at")
    assert [text for text in stored if postgres.PASSWORD in text] == []


@pytest.mark.parametrize(
    ("text", "parameters"),
    [(f"key = '{postgres.PASSWORD}'", {}), (ONE_VALUE, {"key": postgres.PASSWORD})],
)
def test_a_script_or_parameter_that_spells_the_password_is_refused(address, text, parameters):
    with fishdb.connect(address) as archive:
        with pytest.raises(InvalidInputError, match="holds a database password"):
            run_script(archive, text, inputs={}, parameters=parameters)
        assert archive.runs().empty


def test_a_purge_says_where_a_script_printed_the_values(cod):
    import_text(cod, "tag-events", "tag,event,date,angler\nA1,release,2001-05-01,Freja Holm\n")
    text = "raise SystemExit(open('inputs/tags.csv').read())"
    run_script(cod, text, inputs={"tags": "tag-events:default"})
    purged = cod.purge(stock="cod", column="angler", message="She asked")
    assert "script.log" in purged.deleted_files
    assert purged.still_in == ["the label, author, error or parameters of run 1"]
