"""Length frequencies as people keep them."""

import csv
import io

import pytest

from fishdb.errors import ConflictError, InvalidInputError
from fishdb.web import addresses
from tests.support import import_text, outside_file, rows_of
from tests.web.conftest import visit  # noqa: F401

KIND = "length-frequency"
LOWER, MID = ({"code": {"length": {"classes": how}}} for how in ("lower-edges", "midpoints"))
FISH = [(2019, 20, 3), (2019, 25, 7), (2019, 35, 1), (2020, 25, 4), (2020, 30, 2)]


def across(*labels):
    return ",".join(labels) + "\n2019,3,7,,1\n2020,,4,2,\n"


def down(header, *labels):
    cells = zip(labels, ("3,", "7,4", ",2", "1,NA"), strict=True)
    return header + "\n" + "".join(f"{label},{row}\n" for label, row in cells)


def stored(archive):
    [about] = rows_of(archive, "select bin_width, length_unit, length_type from datasets")
    return rows_of(
        archive, "select year, length, number from length_frequency order by 1, 2"
    ), about


@pytest.mark.parametrize(
    ("text", "options", "unit", "of_type"),
    [
        (
            "Year,FL_cm,N\n" + "".join("{},{},{}\n".format(*row) for row in FISH),
            LOWER,
            "cm",
            "fork",
        ),
        ("yr,from,to,n\n" + "".join(f"{y},{x},{x + 4},{n}\n" for y, x, n in FISH), {}, None, None),
        (across("Year", "20", "25", "30", "35"), LOWER, None, None),
        (across("", "X22.5", "X27.5", "X32.5", "X37.5"), MID, None, None),
        (across("Year", "20-24", "25-29", "30-34", "35-39"), {}, None, None),
        (across("Year", "X20.24", "X25.29", "X30.34", "X35.39"), {}, None, None),
        (across("Year", "20–25 cm", "25–30 cm", "30–35 cm", "35–40 cm"), {}, "cm", None),
        (
            "Total length (mm), lower edges\n" + across("Year", *["20", "25", "30", "35"]),
            {},
            "mm",
            "total",
        ),
        (down("Length (cm),X2019,X2020", 20, 25, 30, 35), LOWER, "cm", None),
        (down("Midpoint,2019,2020", 22.5, 27.5, 32.5, 37.5), {}, None, None),
        (down(",2019,2020", "20-24.9", "25-29.9", "30-34.9", "35-39.9"), {}, None, None),
        (down("Klasse,2019,2020", *(f'"[{x},{x + 5})"' for x in (20, 25, 30, 35))), {}, None, None),
        ("Length;2019;2020\n22,5;3;\n27,5;7;4\n32,5;;2\n37,5;1;\nTotal;11;6\n", MID, None, None),
    ],
)
def test_every_layout_gives_the_same_classes(local, text, options, unit, of_type):
    change = import_text(local, KIND, text, **options)
    assert stored(local) == (FISH, (5, unit, of_type))
    assert not change.warnings


def test_the_question_of_edges_has_both_answers(local):
    text = down("Length,2019,2020", 20, 25, 30, 35)
    with pytest.raises(InvalidInputError, match="lower edges of the classes or their mid") as error:
        import_text(local, KIND, text)
    assert [remedy.options for remedy in error.value.remedies] == [LOWER, MID]


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (across("Year", "20-24", "25-29", "30-39", "40-44"), {}, "'30-39' spans 9"),
        (down("Length,2019,2020", 20, 22, 24, 27), LOWER, "'27' is no whole number of steps"),
        (down("Length,2019,2020", 20, 20.5, 25, 29.5), LOWER, "some only 0.5"),
        (down("Length,2019,2020", "9-May", "10-14", "15-19", "20-24"), {}, "9-May"),
        (down("Length,2019,2020", "20 cm", "25 cm", "300 mm", "35 cm"), LOWER, "cm and mm"),
        (down("Length,2019,2020", "#REF!", 25, 30, 35), LOWER, "line 2.*#REF!"),
        (down("Length,2019,2020", 0, 5, 10, 15), MID, "would begin below 0"),
        ("year,length,n\n2019,20,1\n2019,30,2\n", LOWER, "fewer than three classes"),
        ("Year,20-24,30-34\n2019,1,2\n", {}, "no class begins where another ends"),
        ("year,length,sex\n2019,20,F\n", LOWER, "as fish-samples"),
        (across("Year", "20", "25", "30", "35"), MID | {"attributes": {"bin_width": 1}}, "width"),
    ],
)
def test_unclear_classes_are_refused(local, text, options, cause):
    with pytest.raises(InvalidInputError, match=cause):
        import_text(local, KIND, text, **options)


def test_edges_are_rounded_after_conversion_and_the_width_is_kept(local):
    text = "year,mid (mm),n\n2019,1.5,1\n2019,2.5,2\n2019,3.5,3\n"
    import_text(local, KIND, text, attributes={"length_unit": "cm"})
    assert stored(local) == ([(2019, 0.1, 1), (2019, 0.2, 2), (2019, 0.3, 3)], (0.1, "cm", None))
    with pytest.raises(ConflictError, match=r"bin_width=0\.1"):
        import_text(local, KIND, "year,20-24,25-29\n2020,1,2\n")
    shifted = import_text(
        local, KIND, text.replace("mid", "lower").replace("2019,1.5,1\n", "") + "2019,4.5,1\n"
    )
    assert all(words in " ".join(shifted.warnings) for words in ("out of step", "3 stored classes"))


def test_an_open_class_is_warned_of(local):
    change = import_text(local, KIND, across("Year", "20-24", "25-29", "30-34", "35+"))
    assert stored(local)[0] == FISH and "'35+'" in change.warnings[0]


def test_sample_sizes_add_within_their_own_season(local):
    text = "Year,Quarter,Sex,nsamp,20-24,25-29\n2019,1,F,10,1,2\n2019,1,M,20,3,5\n2019,2,F,40,5,6\n"
    import_text(local, KIND, text, sum=["Sex"])
    query = "select season, length, number, sample_size from length_frequency order by 1, 2"
    assert rows_of(local, query) == [
        ("1", 20, 4, 30), ("1", 25, 7, 30), ("2", 20, 5, 40), ("2", 25, 6, 40),
    ]  # fmt: skip


def test_the_real_gadoid_table_and_its_exports(local):
    local.import_file(KIND, outside_file("real/samples/freqGad.csv"), stock="cod", **MID)
    query = (
        "select count(*), round(sum(number), 2) from length_frequency group by year order by year"
    )
    sums = [(80, 76834202.83), (88, 67697370.80), (88, 60063518.35), (96, 84207246.63)]
    assert rows_of(local, query) == sums
    query = "select count(distinct length), min(length), max(length), count(sample_size)"
    assert rows_of(local, f"{query} from length_frequency") == [(101, 115, 1125, 0)]
    for wide in (False, True):
        local.export(KIND, "out.csv", stock="cod", dataset="default", wide=wide)
        local.import_file(KIND, "out.csv", stock="cod", dataset=str(wide))
    assert rows_of(local, "select count(distinct sha256), max(bin_width) from datasets") == [
        (1, 10)
    ]


def test_the_site_shows_a_grid(local, visit):  # noqa: F811
    import_text(local, KIND, across("Year", "20-24", "25-29", "30-34", "35-39"))
    address = addresses.dataset("cod", KIND, "default")
    client = visit("fishdb.sqlite")
    assert "Number by year and length" in client.get(address).text
    header, *rows = csv.reader(io.StringIO(client.get(f"{address}&download=number.csv").text))
    assert header[1:5] == ["20", "25", "30", "35"]
    assert [float(cell or 0) for cell in rows[0][:5]] == [2019, 3, 7, 0, 1]


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("catch-at-age", "Year,Length,Number\n2019,20,1\n"),
        ("catch-at-age", down("Length (cm),2019,2020", 20, 25, 30, 35)),
        ("catch-at-age", across("Year", "20-24", "25-29", "30-34", "35-39")),
        ("age-composition", across("Year", "20cm", "25cm", "30cm", "35cm")),
        ("annual-catch", "Year,Length,Number\n2019,20,1\n2019,25,2\n"),
    ],
)
def test_lengths_offered_as_another_kind(local, kind, text):
    with pytest.raises(InvalidInputError, match="as length-frequency"):
        import_text(local, kind, text)


def test_ages_in_wide_steps_are_warned_of(local):
    change = import_text(local, "catch-at-age", across("Year", "20", "25", "30", "35"))
    assert "as length-frequency" in change.warnings[0]


def test_a_stored_class_that_the_file_lacks_is_warned_of_though_nothing_is_added(archive):
    import_text(archive, KIND, "FL (cm),2019,2020\n20-24,3,1\n25-29,7,4\n30-34,2,0\n")
    assert not import_text(archive, KIND, "FL (cm),2020\n20-24,1\n25-29,4\n").warnings
    corrected = "FL (cm),2019\n20-24,3\n25-29,9\n"
    (warning,) = import_text(archive, KIND, corrected).warnings
    assert "Kept 1 stored class that the file lacks" in warning
    assert not import_text(archive, KIND, corrected, replace_years=True).warnings
    assert rows_of(archive, "select sum(number) from length_frequency where year = 2019") == [(12,)]
