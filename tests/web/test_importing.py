"""The import page: from a file or pasted cells, through its preview and choices, to a revision."""

import gc
import io
import re
import shlex
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import openpyxl
import pytest

import fishdb
from fishdb.errors import InvalidInputError
from fishdb.formats import dispatch, limits
from fishdb.kinds import KINDS
from fishdb.requests.data import HowToRead
from fishdb.web import uploads
from tests.support import ROOT, cli, everything, import_text, outside_file, rows_of
from tests.web.sent_forms import Page, upload

CASES = ROOT / "tests/cases"
DB = "fishdb.sqlite"
CATCH = "year,1,2\n2019,10,20\n2020,30,40\n"
NUMBERS = "select year, age, number from catch_at_age order by 1, 2"
STORED = [(2019, 1, 10), (2019, 2, 20), (2020, 1, 30), (2020, 2, 40)]
ANY_COLUMN = "Choose: Read COLUMN from HEADER"
SKIP_TITLES = (
    "Leave out the rows whose Series is Age; leave out the rows whose Series is Units; "
    "leave out the rows whose Series is Area"
)
LOWESTOFT = "Catch\n1 2\n2019 2020\n1 2\n1\n10 20\n30 40\n"
MORTALITY = "M\n1 5\n2019 2020\n1 2\n1\n0.2 0.2\n0.2 0.2\n"


@pytest.fixture
def client(visit_open, local):
    return visit_open(DB)


def catch(client, text=CATCH, name="catch.csv", **fields):
    return upload(client, (name, text), kind="catch-at-age", **fields)


def held(client):
    folder = Path(client.application.extensions["fishdb.uploads"]._folder)
    return sorted(path.name for path in folder.rglob("*") if path.is_file())


def test_a_file_is_previewed_and_then_stored_with_its_reason(opened, archive, db):
    before = everything(db)
    preview = catch(opened)
    assert "catch-at-age default (new) 4 0 0 0 0" in preview.text
    assert everything(db) == before
    done = preview.press("Store", message="The 2020 catch")
    assert "Stored as revision 1: 4 rows added, 0 revised." in done.text
    assert rows_of(archive, NUMBERS) == STORED
    [logged] = archive.log().to_dict("records")
    assert (logged["author"], logged["message"]) == ("Ann", "The 2020 catch")
    assert logged["file_name"] == "catch.csv"
    assert held(opened) == []


def test_the_forms_offer_every_kind_attribute_and_reading_option(client):
    first = client.get("/import?stock=cod&kind=index&dataset=trawl")
    for name in (*KINDS, *dispatch.STOCK_FORMATS, "all"):
        assert f'<option value="{name}"' in first.text
    values = Page(client, first).values
    assert [values[name] for name in ("stock", "kind", "dataset")] == ["cod", "index", "trawl"]
    for kind in KINDS.values():
        page = upload(client, ("a.csv", CATCH), kind=kind.name).response.text
        assert all(f'name="attribute-{each.name}"' in page for each in kind.attributes)
    assert all(f'name="{each.keyword}"' in page for each in HowToRead.command_fields())


def test_the_pages_of_a_stock_and_a_dataset_lead_to_it(client, local, visit):
    import_text(local, "catch-at-age", CATCH)
    assert 'href="/import?stock=cod"' in client.get("/stock?stock=cod").text
    dataset = "stock=cod&kind=catch-at-age&dataset=default"
    assert f"/import?{dataset}".replace("&", "&amp;") in client.get(f"/dataset?{dataset}").text
    assert visit(DB).get("/import").status_code == 404


def test_each_cell_is_marked_and_revised_values_are_shown(client, local):
    import_text(local, "catch-at-age", CATCH)
    page = catch(
        client, "Catch of <b>cod</b>\nyear,1,2,Total\n2020,30,41.0000001,71\n2021,5,6,11\n"
    )
    cells = {text: (style, title) for style, title, text in re.findall(
        r'<td class="([a-z-]+)" title="([^"]*)">([^<]*)<', page.response.text
    )}  # fmt: skip
    assert cells["year"][0] == "header"
    assert cells["5"] == ("stored", "stored as number")
    assert cells["71"][0] == cells["Catch of &lt;b&gt;cod&lt;/b&gt;"][0] == "left-out"
    assert "year=2020, age=2 number 40 41.0000001" in page.text


def test_choices_add_up_and_can_be_taken_back(client, local):
    text = "Tag,When,Event\nA1,03/04/2019,release\nA1,05/06/2020,recapture\n"
    page = upload(client, ("tags.csv", text), kind="tag-events")
    assert page.status == 400
    assert "Store" not in page.buttons
    page = page.press("Choose: Read date from HEADER", "When")
    page = page.press("Dates begin with the month")
    page = page.press("Take back: Dates begin with the month")
    assert "Store" not in page.buttons
    done = page.press("Dates begin with the day").press("Store")
    assert [str(day)[:10] for day in local.read("tag-events", stock="cod")["date"]] == [
        "2019-04-03",
        "2020-06-05",
    ]
    assert client.commands(done.response) == [
        "fishdb import tag-events tags.csv --stock cod --map date=When --day-first"
    ]


def test_another_sheet_is_a_choice(client, local):
    book = openpyxl.Workbook()
    for name, number in (("Landings", 10), ("Discards", 3)):
        sheet = book.create_sheet(name)
        for row in (["year", "age", "number"], [2020, 1, number]):
            sheet.append(row)
    book.save("book.xlsx")
    page = upload(client, Path("book.xlsx"), kind="catch-at-age")
    page.press("Read the sheet Landings").press("Read the sheet Discards").press("Store")
    assert rows_of(local, NUMBERS) == [(2020, 1, 3)]


def test_a_blank_must_be_filled_and_enter_takes_its_choice(client):
    page = upload(client, ("a.csv", "year,Trap,Net\n2019,1,2\n"), kind="index")
    again = page.press("Choose: Read value from HEADER")
    assert "Fill in what the choice asks for" in again.text
    blank = page.buttons["Choose: Read value from HEADER"]["value"] + "-blank"
    assert (
        "Take back: Read value from Net" in again.press("Preview again", **{blank: "Net"}).buttons
    )


def test_a_warnings_choice_fills_the_attribute_and_replaces_nothing(client, local):
    page = upload(client, CASES / "tables/unit-in-sheet-name.xlsx", kind="catch-at-age")
    page = page.press("Multiplier: 1000")
    assert page.values["attribute-multiplier"] == "1000"
    assert "Warning" not in page.text
    page.press("Store")
    assert local.read("catch-at-age", stock="cod").attrs["multiplier"] == 1000
    page = upload(client, CASES / "tags/yy-mm-dd.csv", kind="tag-events")
    assert "replace" not in page.press("Dates such as 15/04/18 begin with the year").values


@pytest.mark.parametrize(
    ("typed", "field"),
    [
        ({"attribute-multiplier": "lots"}, "attribute-multiplier"),
        ({"attribute-multiplier": "10", "attributes": "multiplier=5"}, "attribute-multiplier"),
        ({"map": "no equals sign"}, "map"),
        ({"first_age": "one"}, "first_age"),
        ({"kind": ""}, "kind"),
    ],
)
def test_bad_input_comes_back_beside_its_field(client, typed, field):
    before = everything(DB)
    page = catch(client).press("Store", message="Why", **typed)
    assert page.status == 400
    assert re.search(rf'id="field-{field}"[^>]*aria-invalid', page.response.text)
    assert all(page.values[name] == text for name, text in (typed | {"message": "Why"}).items())
    assert everything(DB) == before


def test_options_that_were_not_previewed_are_not_stored(client, local):
    page = catch(client).press("Store", **{"attribute-multiplier": "1000"})
    assert "the options had changed" in page.text
    assert local.log().empty
    page.press("Store")
    assert local.read("catch-at-age", stock="cod").attrs["multiplier"] == 1000


@pytest.mark.parametrize(
    "change",
    [
        lambda a: a.edit("catch-at-age", stock="cod", where={"year": 2018}, values={"number": 2}),
        lambda a: a.set_dataset("catch-at-age", {"multiplier": 1000}, stock="cod"),
        lambda a: a.rename_dataset("catch-at-age", "landings", stock="cod"),
        lambda a: a.retire_dataset("catch-at-age", stock="cod"),
    ],
)
def test_a_dataset_that_changed_since_the_preview_is_left_alone(opened, archive, db, change):
    import_text(archive, "catch-at-age", "year,age,number\n2018,1,1\n")
    page = catch(opened)
    change(archive)
    before = everything(db)
    page = page.press("Store")
    assert page.status == 409
    assert "Changed since the preview: catch-at-age 'default'" in page.text
    assert everything(db) == before
    assert "Stored as revision 3" in page.press("Store").text


def test_a_change_to_another_dataset_is_no_bar(client, local):
    page = catch(client)
    import_text(local, "catch-at-age", CATCH, dataset="discards")
    assert "Stored as revision 2" in page.press("Store").text


def test_a_second_click_on_store_gives_the_same_outcome(client, local, visit_open):
    page = catch(client)
    other = client.application.test_client()
    other.set_cookie("fishdb-80", "secret")
    pages = [page, Page(other, page.response)]
    with ThreadPoolExecutor(2) as pool:
        outcomes = [*pool.map(lambda each: each.press("Store"), pages), page.press("Store")]
    assert all("Stored as revision 1" in each.text for each in outcomes)
    assert "no new revision" in catch(client).press("Store").text
    assert len(local.log()) == 1


def test_pasted_cells_are_a_file_that_the_command_reads(client, local):
    shutil.copy(DB, "other.sqlite")
    page = upload(client, kind="catch-at-age", pasted="\t1\t2\r\n2019\t10\t20\r\n2020\t30\t40\r\n")
    file = client.get(re.search(r'href="(/pasted/\w+)"', page.response.text)[1])
    Path(file.headers["Content-Disposition"].partition("filename=")[2]).write_bytes(file.data)
    done = page.press("Store")
    assert client.get(re.search(r'href="(/files/[^"]+)"', done.response.text)[1]).data == file.data
    [command] = client.commands(done.response)
    assert cli("--db", "other.sqlite", *shlex.split(command)[1:]).returncode == 0
    assert rows_of(local, NUMBERS) == STORED
    assert "2020,2,40" in cli("--db", "other.sqlite", "sql", NUMBERS, "--format", "csv").stdout


@pytest.mark.parametrize(
    ("sent", "kept"),
    [
        ("../../x.csv", "x.csv"),
        ("a/b", "b"),
        ("..\\\\x", "..\\x"),  # the header escapes it
        ("..", "file"),
        ("CON", "CON"),
        ("-x", "-x"),
        ("-", "-"),
        ("<b>fångst & $HOME.csv", "<b>fångst & $HOME.csv"),
        ("x" * 300 + ".csv", "x" * 150 + ".csv"),
    ],
)
def test_a_files_name_is_only_text(client, local, sent, kept):
    shutil.copy(DB, "other.sqlite")
    preview = catch(client, name=sent)
    assert held(client) == [kept]
    done = preview.press("Store")
    assert local.log()["file_name"].tolist() == [kept]
    for text in (preview.response.text, done.response.text, str(everything(DB))):
        assert "fishdb-uploads" not in text
    assert "<b>" not in preview.response.text + done.response.text
    Path(kept).write_text(CATCH)
    [command] = client.commands(done.response)
    assert "4 added" in cli("--db", "other.sqlite", *shlex.split(command)[1:]).stdout


def test_several_files_are_a_lowestoft_stock_or_one_is_chosen(client, local):
    files = [("cn.dat", LOWESTOFT), ("nm.dat", MORTALITY)]
    page = upload(client, *files, kind="catch-at-age")
    assert "catch-at-age is read from one file" in page.text
    assert "Store" in page.press("Preview again", file="cn.dat").buttons
    done = page.press("Preview again", kind="lowestoft").press("Store")
    assert client.commands(done.response) == ["fishdb import lowestoft . --stock cod"]
    assert sorted(local.datasets()["kind"]) == ["catch-at-age", "natural-mortality"]


def test_nothing_but_the_upload_is_read(client, local, tmp_path):
    Path("mine.dat").write_text(LOWESTOFT)
    page = upload(client, ("nm.dat", MORTALITY), ("a.txt", "x"), kind="lowestoft")
    for name in ("mine.dat", str(tmp_path / "mine.dat"), "../nm.dat"):
        for typed in ({"map": f"catch-at-age={name}"}, {"file": name}):
            assert "is not among the files that you sent" in page.press("Store", **typed).text
    index = f"Index\n1\n{tmp_path}/mine.dat\n{tmp_path}/mine.dat\n"
    assert "are not beside this file" in upload(client, ("index.txt", index), kind="lowestoft").text
    page = upload(client, ("a.txt", "x"), ("b.txt", "y"), kind="lowestoft")
    assert "the upload has no files with SAM's names" in page.text
    assert "fishdb-uploads" not in page.response.text
    assert local.log().empty


@pytest.mark.parametrize(
    ("files", "pasted", "message"),
    [
        ([], " ", "Choose a file or paste cells."),
        ([("a.csv", CATCH)], "year", "but not both"),
        ([("a.csv", CATCH), ("A.csv", CATCH)], "", "Two of the files are named"),
        ([("a.csv", CATCH), ("big.csv", CATCH * 9)], "", "big.csv is larger than 2 GB"),
    ],
)
def test_files_that_cannot_be_taken(client, monkeypatch, files, pasted, message):
    monkeypatch.setattr(limits, "TEXT_BYTES", 100)
    page = upload(client, *files, kind="index", pasted=pasted)
    assert (page.status, page.values["kind"], page.values["pasted"]) == (400, "index", pasted)
    assert message in page.text
    assert held(client) == []


def test_cancel_removes_the_upload(client):
    page = catch(client)
    page.press("Cancel")
    assert held(client) == []
    assert "no longer held" in page.press("Store").text


def test_uploads_are_private_few_and_gone_with_the_server():
    store = uploads.Uploads()
    made = [store.add([("a.csv", io.BytesIO(b"x"))]) for _ in range(uploads.MOST_HELD + 1)]
    folder = made[0].folder.parents[1]
    assert folder.stat().st_mode & 0o077 == 0
    assert [each.folder.exists() for each in made] == [False] + [True] * uploads.MOST_HELD
    with pytest.raises(InvalidInputError):
        made[1].path("../a.csv")
    del store
    gc.collect()
    assert not folder.exists()


UNTIDY = [
    ("tags/blank-tags.csv", "tag-events", ["Leave out the rows whose tag is blank"], 0),
    (
        "tags/fork-and-total-length.csv",
        "tag-events",
        [("Choose: Read the length FL as C+D*TL", "0+0.9*TL")],
        6,
    ),
    (
        "tags/one-row-a-capture.csv",
        "tag-events",
        ["With one row a capture, a tag's earliest row is its release"],
        4,
    ),
    ("tables/one-row-a-fish.csv", "age-composition", ["Add the rows over sex"], 3),
    (
        "tables/landings-gutted-and-whole.csv",
        "annual-catch",
        [
            ("Choose: Read the weight whole as FACTOR*gutted", "1.18*gutted"),
            "Add the rows over fleet",
        ],
        1,
    ),
    (
        "tables/title-block.csv",
        "index",
        [(ANY_COLUMN, "value", "Trap"), "Read year from Series", SKIP_TITLES],
        3,
    ),
    (
        "tables/unnamed-columns.csv",
        "index",
        [
            ("Choose: Read cv from HEADER", "column 5"),
            (ANY_COLUMN, "year", "column 1"),
            (ANY_COLUMN, "value", "Trap"),
        ],
        3,
    ),
    (
        "real/tags/striped_bass_releases_2015_2017.csv",
        "tag-events",
        ["Give every row the event release"],
        0,
    ),
    (
        "real/tags/striped_bass_returns_2015_2017.csv",
        "tag-events",
        ["Read the fate K as harvested", "Read the fate R as released"],
        0,
    ),
    ("real/stocks/bluefin", "lowestoft", ["Read catch-at-age from bfte2014-CANUM-reported.txt"], 0),
    ("real/asap/ex1_SNEMAYT/ex1_SNEMAYT.dat", "asap", [("Choose: The true first age is ", "1")], 0),
]


@pytest.mark.parametrize(("name", "kind", "choices", "rows"), UNTIDY, ids=[u[0] for u in UNTIDY])
def test_untidy_files_come_in_by_the_pages_choices_as_by_its_command(
    client, local, name, kind, choices, rows
):
    path = outside_file(name) if name.startswith("real/") else CASES / name
    files = sorted(path.iterdir()) if path.is_dir() else [path]
    page = upload(client, *files, kind=kind)
    for choice in choices:
        page = page.press(*([choice] if isinstance(choice, str) else choice))
    other = shutil.copy(DB, "other.sqlite")
    [command] = client.commands(page.press("Store").response)
    for file in files:
        shutil.copy(file, ".")
    assert cli("--db", other, *shlex.split(command)[1:]).returncode == 0
    contents = "select kind, dataset, sha256 from datasets order by 1, 2"
    with fishdb.connect(other) as replayed:
        assert rows_of(local, contents) == rows_of(replayed, contents) != []
    assert not rows or len(local.read(kind, stock="cod")) == rows


@pytest.mark.parametrize(
    ("large", "rate", "mark"),
    [("150.000", "0,31", "comma, so 1.000"), ("150,000", "0.31", "point, so 1,000")],
)
def test_a_mark_that_may_part_thousands_gets_choices_that_say_the_size(
    client, local, large, rate, mark
):
    text = f"name\tvalue\nBlim\t{large} t\nFMSY\t{rate}\n"
    asked = upload(client, ("points.txt", text), kind="reference-points")
    assert "If it is 150, give" in asked.text and "If it is 150000, give" in asked.text
    small = asked.press(f"Read the value {large} as 150")
    assert "Blim value 150 " in small.text.replace("name ", "")
    assert (
        '<details class="folded" open><summary>The first rows that would be added'
        in small.response.text
    )
    upload(client, ("points.txt", text), kind="reference-points").press(
        f"The decimal mark is a {mark} is a thousand"
    ).press("Store")
    assert rows_of(local, "select value from reference_points order by 1") == [(0.31,), (150000,)]


def test_lowestoft_weights_are_asked_for_their_unit_once(client, local):
    files = ("cn.dat", LOWESTOFT), ("cw.dat", "Weights\n1 3\n2019 2020\n1 2\n1\n1 2\n1 2\n")
    asked = upload(client, *files, kind="lowestoft")
    assert "Warning: The files do not say what unit the weights 'catch' are in" in asked.text
    assert "Store" in asked.buttons
    asked.press("Set unit to kg").press("Store")
    assert local.read("weight-at-age", stock="cod", dataset="catch").attrs["unit"] == "kg"
    assert "Warning" not in upload(client, *files, kind="lowestoft").text
    files += (("la.dat", "Landings\n1 1\n2019 2020\n1 2\n5\n51\n108\n"),)
    for multiplier, is_in_tonnes in ((1, False), (1000, True)):
        page = upload(
            client,
            *files,
            kind="lowestoft",
            replace="yes",
            attributes=f"unit=kg\nmultiplier={multiplier}",
        )
        assert ("stored with unit=t" in page.text) == is_in_tonnes


@pytest.mark.parametrize("ages", ["1,2,3", "1,2+", "1,2,3,4+", "1,2,3,4", "1,2,3+"])
def test_a_new_year_with_another_plus_group_is_warned_of(client, local, ages):
    import_text(local, "catch-at-age", "year,1,2,3+\n2019,9,5,3\n2020,9,6,2\n")
    page = catch(client, f"year,{ages}\n2021{',7' * len(ages.split(','))}\n")
    assert page.text.count("Warning:") == (ages != "1,2,3+")
    assert (f"2021 ends at age {ages.split(',')[-1]}, but" in page.text) == (ages != "1,2,3+")
    if ages == "1,2,3":
        page.press(page.choices[0]).press("Store")
        assert rows_of(local, "select age from catch_at_age where is_plus") == [(3,)] * 3


def test_a_preview_warns_of_the_rows_that_it_would_retire(client, local):
    import_text(local, "catch-at-age", CATCH)
    page = catch(client, "year,1,2\n2020,30,40\n")
    assert "would retire" not in page.text
    page = page.press("Preview again", replace="yes")
    assert "Warning: Storing this would retire 2 rows of catch-at-age 'default'" in page.text
