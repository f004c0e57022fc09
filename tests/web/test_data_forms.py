"""Changing rows and datasets, and undoing revisions, in the browser."""

import shlex
import shutil

import pandas as pd
import pytest

import fishdb
from fishdb.kinds import KINDS
from tests import postgres
from tests.support import cli, everything, import_text, rows_of
from tests.web.filling import fill, follow, held, words

CATCH = "year,age,number,cv\n2000,1,1234567.891,0.2\n2000,2+,20,0.3\n2001,1,30,\n"
DATASET = "?stock=cod&kind=catch-at-age&dataset=default"
ROW = f"{DATASET}&year=2000&age=1"
FIRST = {"stock": "cod", "where": {"year": 2000, "age": 1}}


@pytest.fixture
def client(visit_open, local):
    import_text(local, "catch-at-age", CATCH, attributes={"multiplier": 1000})
    return visit_open("fishdb.sqlite")


def first_row(archive):
    return archive.read("catch-at-age", stock="cod")[["number", "cv"]].iloc[0].tolist()


def assert_replayed(commands, twin, archive):
    for command in commands:
        done = cli("--db", twin, *shlex.split(command)[1:])
        assert done.returncode == 0, done.stderr
    with fishdb.connect(twin) as other:
        for query in ("select * from datasets_history", "select message from revisions"):
            assert rows_of(other, query) == rows_of(archive, query)


def sample(column, second):
    """A valid value of a column, as text. The second differs, unless that would need another."""
    if column.choices:
        return column.choices[0]
    if column.holds:
        return {"year": "2001" if second else "2000", "age": "1"}[column.holds]
    by_type = {"number": ("0.25", "0.5"), "date": ("2000-03-04", "2001-03-04"), "text": ("x", "y")}
    return by_type[column.type][second]


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_a_row_of_any_kind_is_added_corrected_and_deleted(visit_open, local, kind):
    needed = [c for c in kind.columns if c.default is None and (c.is_key or not c.is_optional)]
    needed += map(kind.column, kind.needs_one_of[:1])
    if kind.shape == "records":
        needed.append(kind.column("length"))  # a sheet of fish must have a measurement
    first, second = ({c.name: sample(c, each) for c in needed} for each in (False, True))
    units = {name: "kg" for name in ("unit",) if name in [a.name for a in kind.attributes]}
    codes = {"length": {"classes": "lower-edges", "width": "0.25"}} if kind.axes.length else {}
    local.import_file(kind.name, pd.DataFrame([first]), stock="cod", attributes=units, code=codes)
    before = local.datasets()["sha256"][0]
    shutil.copy("fishdb.sqlite", "twin.sqlite")
    client, commands = visit_open("fishdb.sqlite"), []
    page = client.get(f"/dataset?stock=cod&kind={kind.name}&dataset=default")
    value = next(c.name for c in kind.values if c.type == "number")
    for button, typed, counts in (
        ("Add a row", second, (1, 0, 0)),
        ("Correct this row", {value: "0.75"}, (0, 1, 0)),
        ("Delete this row", {}, (0, 0, 1)),
    ):
        page = fill(client, follow(client, page, button), message="Checked", **typed)
        assert page.status_code == 200, words(page)
        newest = local.log().iloc[0]
        assert (newest.added, newest.revised, newest.retired, newest.author) == (*counts, "Ann")
        commands += client.commands(page)
    assert "Correct this row" not in page.text
    assert local.datasets()["sha256"][0] == before
    assert_replayed(commands, "twin.sqlite", local)


def test_a_number_is_shown_whole_in_its_unit_and_only_changes_are_sent(client, local):
    page = client.get(f"/row/edit{ROW}")
    assert "Catch (× 1,000 fish)" in page.text
    assert held(page)["number"] == "1234567.891"
    done = fill(client, page, cv="", message="No CV was given")
    assert client.commands(done)[0].endswith("--where year=2000 --where age=1 --set cv=")
    fill(client, client.get(f"/row/edit{ROW}"), number="12.5", message="Recount")
    assert rows_of(
        local, "select number, multiplier, cv from catch_at_age_history where added_in = 3"
    ) == [(12.5, 1000, None)]


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        *(("number", t, "nothing between") for t in ("1,234", "1,5", "1 234", "1.234,5", "1'234")),
        ("number", "12.345", "Write 12345 if the point parts thousands, or 12.3450"),
        ("year", "2.000", "could mean two numbers"),
        ("number", "1.234.567", "must be a number"),
        ("number", "-1", "0 or more"),
        ("number", "", "Fill this in"),
        ("message", " ", "Fill this in"),
    ],
)
def test_bad_input_comes_back_beside_its_field(client, name, text, cause):
    before, typed = everything("fishdb.sqlite"), {"cv": "1.234", "message": "Why", name: text}
    page = fill(client, client.get(f"/row/edit{ROW}"), **typed)
    assert cause in page.text.partition(f'id="field-{name}-help"><p class="fault">')[2]
    assert typed.items() <= held(page).items()
    assert everything("fishdb.sqlite") == before


def test_a_plus_group_stays_one_until_it_is_changed(client, local):
    address = f"/row/edit{DATASET}&year=2000&age=2"
    for typed, is_plus in (({"number": "21"}, True), ({"is_plus": "no"}, False)):
        fill(client, client.get(address), message="Why", **typed)
        assert local.read("catch-at-age", stock="cod")["is_plus"][1] == is_plus


def test_a_row_with_no_year_or_age_is_corrected(visit_open, local):
    import_text(local, "natural-mortality", "m\n0.2\n")
    shutil.copy("fishdb.sqlite", "twin.sqlite")
    client = visit_open("fishdb.sqlite")
    page = client.get("/cell?stock=cod&kind=natural-mortality&dataset=default")
    done = fill(client, follow(client, page, "Correct this row"), m="0.3", message="Workshop")
    assert rows_of(local, "select year, age, m from natural_mortality") == [(None, None, 0.3)]
    assert_replayed(client.commands(done), "twin.sqlite", local)


def test_a_vague_or_missing_date_stays_so(opened, archive):
    import_text(archive, "tag-events", "tag,event,date\n007,release,2015-04-01\n")
    events = "?stock=cod&kind=tag-events&dataset=default"
    page = opened.get(f"/row/add{events}")
    refused = fill(opened, page, tag="008", event="release", message="Late")
    assert "give its month or year, as in 2016-05." in refused.text
    page = fill(opened, page, tag="007", event="recapture", message="Late")
    for typed, stored in (
        ({"area": "Bay"}, (None, None)),
        ({"date": "2016-05"}, ("2016-05-16", "month")),
        ({"area": "Sound"}, ("2016-05-16", "month")),
        ({"date": "2016-05-16"}, ("2016-05-16", None)),
    ):
        page = fill(opened, follow(opened, page, "Correct this row"), message="Why", **typed)
        query = "select date, date_precision from tag_events where event = 'recapture'"
        [(date, precision)] = rows_of(archive, query)
        assert (date and str(date), precision) == stored


def test_a_stale_form_is_refused_and_then_undoes_nobodys_change(opened, archive):
    import_text(archive, "catch-at-age", CATCH)
    page = opened.get(f"/row/edit{ROW}")
    archive.edit("catch-at-age", **FIRST, values={"cv": 0.25}, message="<b>New</b> CV")
    refused = fill(opened, page, number="12", message="Recount")
    assert refused.status_code == 409
    assert "cv was 0.2, and is now 0.25" in refused.text
    assert "(<b>New</b> CV)" in words(refused)
    assert first_row(archive) == [1234567.891, 0.25]
    assert {"number": "12", "cv": "0.25", "message": "Recount"}.items() <= held(refused).items()
    fill(opened, refused)
    assert first_row(archive) == [12, 0.25]


def test_bad_input_does_not_bring_a_stale_form_up_to_date(client, local):
    page = client.get(f"/row/edit{ROW}")
    local.set_dataset("catch-at-age", {"multiplier": 1}, stock="cod")
    page = fill(client, page, number="x", message="Why")
    refused = fill(client, page, number="12")
    assert "multiplier was 1000, and is now 1" in refused.text
    assert "Catch (fish)" in refused.text


@pytest.mark.parametrize(
    ("meanwhile", "shown"),
    [
        (lambda a: a.edit("catch-at-age", **FIRST, delete=True), "age=1 was removed"),
        (lambda a: a.rename_dataset("catch-at-age", "old", stock="cod"), "and is now old"),
        (lambda a: a.retire_dataset("catch-at-age", stock="cod"), "was retired in revision 2"),
    ],
)
def test_what_was_typed_is_kept_when_the_row_has_gone(client, local, meanwhile, shown):
    page = client.get(f"/row/edit{ROW}")
    meanwhile(local)
    refused = fill(client, page, number="12", message="Recount")
    assert shown in refused.text
    assert (held(refused)["number"], len(local.log())) == ("12", 2)


@pytest.mark.parametrize(
    ("address", "typed"),
    [
        (f"/row/delete{ROW}", {}),
        (f"/dataset/edit{DATASET}", {"multiplier": "1"}),
        (f"/dataset/rename{DATASET}", {"new_name": "landings"}),
        (f"/dataset/retire{DATASET}", {}),
    ],
)
def test_every_stale_form_is_refused_once(client, local, address, typed):
    page = client.get(address)
    local.edit("catch-at-age", **FIRST, values={"number": 5})
    refused = fill(client, page, message="Why", **typed)
    assert "number was 1234567.891, and is now 5" in refused.text
    assert "This is revision 3" in fill(client, refused).text


def test_a_form_without_its_revision_is_refused(client, local):
    assert client.send(f"/row/delete{ROW}", message="Why").status_code == 400
    assert len(local.log()) == 1


def test_a_datasets_life_and_its_commands(client, local):
    local.set_dataset("catch-at-age", {"notes": "One\ntwo"}, stock="cod")
    shutil.copy("fishdb.sqlite", "twin.sqlite")
    page, commands = client.get(f"/dataset{DATASET}"), []
    form = follow(client, page, "Edit the attributes")
    assert "could mean two numbers" in fill(client, form, multiplier="1.000").text
    assert "Nothing was changed" in fill(client, form).text
    for button, typed in (
        ("Edit the attributes", {"component": "total", "multiplier": ""}),
        ("Rename the dataset", {"new_name": "all fleets"}),
        ("Retire the dataset", {"message": "Replaced"}),
        ("Bring it back", {}),
    ):
        page = fill(client, follow(client, page, button), **typed)
        commands += client.commands(page)
    query = "select dataset, component, multiplier, notes, row_count from datasets"
    assert rows_of(local, query) == [("all fleets", "total", 1, "One\ntwo", 3)]
    assert_replayed(commands, "twin.sqlite", local)


def test_undoing_shows_first_what_it_will_do(opened, archive):
    import_text(archive, "catch-at-age", CATCH)
    assert "Its 3 rows will be removed" in opened.get("/revisions/1/undo").text
    archive.edit("catch-at-age", **FIRST, values={"number": 5})
    page = follow(opened, opened.get("/revisions/2"), "Undo this revision")
    assert "<td>year=2000, age=1</td><td>number</td><td>5</td><td>1234567.891</td>" in page.text
    assert "later changes stand on it" in fill(opened, opened.get("/revisions/1/undo")).text
    archive.edit("catch-at-age", stock="cod", where={"year": 2001}, values={"number": 31})
    refused = fill(opened, page, message="Mistaken")
    assert "number was 30, and is now 31" in refused.text
    assert first_row(archive)[0] == 5
    assert "Undid revision 2. This is revision 4." in fill(opened, refused).text
    assert (first_row(archive)[0], archive.log()["message"][0]) == (1234567.891, "Mistaken")
    assert opened.get("/revisions/9/undo").status_code == 404


def test_long_lists_of_changes_are_cut_short(opened, archive):
    def rows(number):
        return "year,age,number\n" + "".join(f"{y},1,{number}\n" for y in range(1950, 2000))

    import_text(archive, "catch-at-age", rows(5))
    page = opened.get(f"/dataset/retire{DATASET}")
    import_text(archive, "catch-at-age", rows(6))
    assert "<li>and more</li>" in fill(opened, page).text
    undo = opened.get("/revisions/2/undo")
    assert "50 rows will go back" in undo.text
    assert "There are more" in undo.text


def test_a_role_that_may_only_read_is_refused_clearly(server, visit_open):
    db = server.new_database()
    with fishdb.init(db) as archive:
        archive.add_stock("cod")
        import_text(archive, "catch-at-age", CATCH)
    name = db.rpartition("/")[2]
    server.as_admin(f"CREATE ROLE onlooker LOGIN PASSWORD '{postgres.PASSWORD}'")
    server.as_admin("GRANT SELECT ON ALL TABLES IN SCHEMA public TO onlooker", name)
    client = visit_open(server.url(name, "onlooker"))
    before = everything(db)
    for address, typed in (
        (f"/row/edit{ROW}", {"number": "12", "message": "Why"}),
        (f"/dataset/edit{DATASET}", {"fleet": "Trawl"}),
        ("/revisions/1/undo", {"message": "Why"}),
        ("/stock/add", {"code": "ling"}),
    ):
        refused = fill(client, client.get(address), **typed)
        assert "does not give your role the rights for this" in refused.text
        assert typed.items() <= held(refused).items()
        assert postgres.PASSWORD not in refused.text
    assert everything(db) == before
