"""Whole and gutted weights are told apart, and meet only through a stated conversion."""

from pathlib import Path

import pytest

from fishdb import ConflictError, InvalidInputError
from fishdb.formats.tables.weight_types import type_in
from tests.support import cli, import_text

CASES = Path(__file__).parents[2] / "cases" / "tables"
TO_WHOLE = {"weight": {"whole": "1.18*gutted"}}


def load(archive, name, **options):
    path = CASES / f"landings-{name}.csv"
    return archive.import_file("annual-catch", path, stock="cod", **options)


def stored(archive, kind="annual-catch", **more):
    rows = archive.read(kind, stock="cod", **more)
    return rows["weight"].tolist(), rows.attrs.get("weight_type")


@pytest.mark.parametrize(
    ("found", "texts"),
    [
        ("gutted", ["lb gutted", "Landings (lbs GW)", "landings_gw", "Gutted weight in kg"]),
        ("whole", ["t, live weight", "(kg round)", "lb ww", "whole_wt", "ungutted", "Whole (kg)"]),
        ("", ["The whole stock", "Live releases", "Year-round", "Ground", "gutted to live weight"]),
    ],
)
def test_the_words_for_a_type(found, texts):
    assert [type_in(text) for text in texts] == [found] * len(texts)


def test_gutted_weights_join_whole_ones_only_when_converted(archive):
    load(archive, "whole")
    with pytest.raises(ConflictError, match=r"weight_type=gutted.*weight_type=whole"):
        load(archive, "gutted")
    assert not load(archive, "gutted", code=TO_WHOLE).warnings
    assert stored(archive) == ([11800] * 4, "whole")
    load(archive, "gutted", replace=True)
    assert stored(archive) == ([10000] * 2, "gutted")


def test_unlike_weights_are_summed_only_when_converted(local):
    arguments = [
        "import",
        "annual-catch",
        CASES / "landings-gutted-and-whole.csv",
        "--stock",
        "cod",
    ]
    assert "weight:whole=FACTOR*gutted" in cli(*arguments, "--sum", "fleet").stderr
    cli(*arguments, "--sum", "fleet", "--code", "weight:whole=1.18*gutted")
    assert stored(local) == ([11800 + 5900], "whole")
    load(local, "gutted-and-whole", split="fleet")
    assert stored(local, dataset="line") == ([10000], "gutted")
    assert stored(local, dataset="sport") == ([5900], "whole")


def test_a_blank_weight_has_no_type_and_an_overruled_type_warns(local):
    text = "year,number,weight (kg gutted)\n2019,5,\n2020,6,10"
    assert not import_text(local, "annual-catch", text).warnings
    assert stored(local)[1] == "gutted"
    options = {"attributes": {"weight_type": "whole"}, "replace": True}
    [warning] = import_text(local, "annual-catch", text, **options).warnings
    assert "The file says gutted" in warning


def test_a_column_of_types_is_read(local):
    text = "year,state,weight\n2020,gutted,100\n2020,round,50"
    with pytest.raises(InvalidInputError, match="line 3 is whole"):
        import_text(local, "annual-catch", text, sum="state")


def test_a_titles_type_survives_export_and_import(local):
    import_text(local, "weight-at-age", "Mean gutted weight (kg)\nyear,1,2\n2020,0.5,1")
    local.export("all", "all.xlsx", stock="cod")
    local.export("lowestoft", "files", stock="cod")
    for stock, kind, file in (("a", "all", "all.xlsx"), ("b", "lowestoft", "files")):
        local.add_stock(stock)
        local.import_file(kind, file, stock=stock)
        assert local.read("weight-at-age", stock=stock).attrs["weight_type"] == "gutted"


@pytest.mark.parametrize("replace", [False, True])
def test_the_same_file_over_rows_of_no_type_changes_nothing(local, replace):
    load(local, "whole", attributes={"weight_type": None})
    change = load(local, "whole", replace=replace)
    assert (change.revision, list(change.warnings)) == (None, [])
    [warning] = load(local, "gutted").warnings
    assert "have no weight_type" in warning
    assert stored(local)[1] is None
    load(local, "gutted", replace=True)
    assert stored(local)[1] == "gutted"


def test_lengths_are_guarded_alike(local):
    header = "tag,event,date,length\n"
    fork, total = ({"length_type": name} for name in ("fork", "total"))
    import_text(local, "tag-events", header + "A,release,2015-03-01,40", attributes=fork)
    later = header + "A,recapture,2016-03-01,50"
    for options in ({}, {"replace": True}):
        with pytest.raises(ConflictError, match="length_type=total"):
            import_text(local, "tag-events", later, attributes=total, **options)


@pytest.mark.parametrize("text", ["1.18", "0*gutted", "2*whole", "FACTOR*gutted"])
def test_a_conversion_that_makes_no_sense_is_refused(local, text):
    with pytest.raises(InvalidInputError, match="one conversion"):
        load(local, "gutted", code={"weight": {"whole": text}})
