"""Landings by year, season and fleet, long or wide."""

import pytest

import fishdb
from fishdb.errors import InvalidInputError
from tests.support import behind_our_back, import_text, rows_of

WEIGHT = {"value": "weight"}
QUERY = "select year, season, fleet, coalesce(weight, -number) from landings order by 1, 2, 3"
BY_FLEET = [
    (2019, None, "Fleet G", 2), (2019, None, "Trawl", 10),
    (2020, None, "Fleet G", 3), (2020, None, "Trawl", 15),
]  # fmt: skip
LONG = "2019,Trawl,10\n2019,Fleet G,2\n2020,Fleet G,3\n2020,Trawl,15\n"


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Year,Fleet,Landings (t)\n" + LONG, {}),
        ("Year,Gear,Weight_t\n" + LONG + "2020,Total,18\n", {"map": {"fleet": "Gear"}}),
        ("Year,Trawl (t),Fleet G (kg),Total (t)\n2019,10,2000,12\n2020,15,3000,18\n", WEIGHT),
        ("Year,Trawl (t),Fleet G \uff08kg\uff09\n2019,10,2000\n2020,15,3000\n", WEIGHT),
        ("Year,Fleet,Landings (t)\n" + LONG.replace(" ", "\u00a0", 1), {}),
        ("Landings in tonnes\nYear,Trawl,Fleet G,Notes\n2019,10,2,ok\n2020,15,3,\n", WEIGHT),
        ("Year,Trawl,Fleet G\n,t,t\n2019,10,2\n2020,15,3\n", WEIGHT),
        ("Fleet,2019 (t),2020 (t)\nTrawl,10,15\nFleet G,2,3\nAll,12,18\n", {}),
    ],
)
def test_every_layout_gives_the_same_landings(local, text, options):
    change = import_text(local, "landings", text, **options)
    assert (rows_of(local, QUERY), change.warnings) == (BY_FLEET, [])
    assert rows_of(local, "select unit from datasets") == [("t",)]


def test_seasons_across_with_their_totals(local):
    text = "Year,Fleet,Q1 (kg),Q2 (kg),Total\n2019,a,1,2,3\n2019,b,4,,4\n2019,All,5,2,7\n"
    assert not import_text(local, "landings", text).warnings
    assert rows_of(local, QUERY) == [
        (2019, "Q1", "a", 1),
        (2019, "Q1", "b", 4),
        (2019, "Q2", "a", 2),
    ]


def test_a_whole_year_is_kept_where_it_has_no_parts(local):
    text = "Year,Season,Number\n2018,All,9\n2019,spring,1\n2019,summer,8\n2019,Annual,9\n2020,fall,18\n"
    import_text(local, "landings", text)
    assert [(row[1], -row[3]) for row in rows_of(local, QUERY)] == [
        ("All", 9), ("spring", 1), ("summer", 8), ("fall", 18),
    ]  # fmt: skip


def test_a_total_under_another_name_is_warned_of(local):
    text = "Year,Trawl,Nets,Commercial\n2019,10,2,12\n2020,15,3,18\n"
    assert (
        "'Commercial' equals the sum" in import_text(local, "landings", text, **WEIGHT).warnings[0]
    )


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("Year,Landings,TAC\n2019,10,20\n", {}, "not clear what 'Landings', 'TAC' hold"),
        ("Year,Q1,Q2\n2019,10,20\n", {}, "weights or numbers"),
        ("Fleet,2019,2020\na,10,20\n", {}, "weights or numbers"),
        ("Year,a (t),b (t)\n2019,10,20\n", {"value": "number"}, "weights are not numbers"),
        ("Year,Gear,Weight\n" + LONG, {}, "if each is a fleet"),
        ("year,number,weight\n2019,5,1\n2019,,2\n", {}, "also on line 2"),
    ],
)
def test_what_is_unclear_is_asked(local, text, options, cause):
    with pytest.raises(InvalidInputError, match=cause):
        import_text(local, "landings", text, **options)


def test_history_check_and_a_stocks_copy_cover_the_kinds_of_samples(archive):
    tables = {
        "landings": "year,fleet,weight\n2019,a,{}\n",
        "length-frequency": "year,20-24,25-29\n2019,{},1\n",
        "fish-samples": "year,fish,length\n2019,a,{}\n",
    }
    for value in (30, 40):
        for kind, text in tables.items():
            import_text(archive, kind, text.format(value))
    archive.copy("copy.sqlite", stock="cod")
    with fishdb.connect("copy.sqlite") as copy:
        assert copy.check().empty
        for kind, column in zip(tables, ("weight", "number", "length"), strict=True):
            query = f"select {column} from {kind.replace('-', '_')}_history where {column} > 1"
            assert sorted(rows_of(copy, query)) == [(30,), (40,)]
    with behind_our_back("copy.sqlite") as connection:
        for kind in tables:
            connection.exec_driver_sql(f"update stored_{kind.replace('-', '_')} set year = 2018")
    with fishdb.connect("copy.sqlite") as copy:
        faults = copy.check().query("level == 'fault'").to_string()
    assert all(kind in faults for kind in tables)


@pytest.mark.parametrize("header", ["Gutted weight (t)", "Landings gutted (t)", "gutted_wt_t"])
def test_a_header_may_name_the_type_of_weight(local, header):
    assert not import_text(local, "landings", f"Year,Fleet,{header}\n" + LONG).warnings
    assert rows_of(local, QUERY) == BY_FLEET
    assert rows_of(local, "select unit, weight_type from datasets") == [("t", "gutted")]


def test_whole_and_gutted_columns_are_asked_about(local):
    with pytest.raises(InvalidInputError, match="map"):
        import_text(local, "landings", "Year,Gutted weight (t),Whole weight (t)\n2019,10,12\n")
