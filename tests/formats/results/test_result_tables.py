"""Plain tables of results, and SAM's summary as R writes it."""

from pathlib import Path

import pytest

from fishdb import InvalidInputError
from fishdb.formats.results.result_files import read_results
from tests.formats.results.output_samples import SAM

CASES = Path(__file__).parents[2] / "cases" / "results"
PRINTED = """     R(age 1) Low High SSB Low High Fbar(2-4) Low High
2000      100  70  150 500 400  600     0.300 0.2 0.45
2001      110  80  160 400 300  500     0.400 0.3 0.55
"""
FRAMED = "Year,R.age.1.,Low,High,SSB,Low.1,High.1,Fbar.2.4.,Low.2,High.2\n" + SAM.partition("\n")[2]


def read(*texts):
    for number, text in enumerate(texts):
        Path(f"{number}.csv").write_bytes(text.encode())
    return read_results([f"{number}.csv" for number in range(len(texts))])


def with_limits(results, year):
    rows = results.estimates.query("year == @year").set_index("quantity")
    return {name: list(row) for name, row in rows[["lower", "value", "upper"]].iterrows()}


def test_sams_limits_join_the_quantity_before_them():
    assert with_limits(read_results([CASES / "sam-summary.csv"]), 2001) == {
        "recruitment": [70, 100, 150],
        "ssb": [40, 50, 60],
        "f_bar": [0.2, 0.3, 0.4],
    }


def test_limits_named_low_and_high_join_their_quantity():
    assert with_limits(read_results([CASES / "low-and-high.csv"]), 2001) == {"ssb": [40, 50, 60]}


@pytest.mark.parametrize(
    "text",
    [SAM, PRINTED, FRAMED, SAM[3:].replace(",", " "), SAM.replace(",", ";").replace(".", ",")],
    ids=["write.csv", "print", "data.frame", "write.table", "write.csv2"],
)
def test_sams_summary_is_read_however_r_wrote_it(text):
    results = read(text)
    assert with_limits(results, 2001)["f_bar"] == [0.3, 0.4, 0.55]
    assert (results.model, results.bases) == ("SAM", {"f_bar": "mean of ages 2–4"})


@pytest.mark.parametrize("text", [SAM, PRINTED])
def test_sams_summary_cut_within_a_line_is_refused(text):
    for size in range(text.index("\n"), len(text)):
        if text[size - 1] != "\n":
            with pytest.raises(InvalidInputError):
                read(text[:size])


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("swapped-limits.csv", "line 2: the lower limit is above the upper"),
        ("two-fbars.csv", "'fbar' and 'Fbar' both hold f_bar"),
    ],
)
def test_a_table_that_contradicts_itself_is_refused(name, cause):
    with pytest.raises(InvalidInputError, match=cause):
        read_results([CASES / name])


def test_minus_999_is_missing_and_a_long_tables_names_stay():
    results = read((CASES / "swapped-limits.csv").read_text().replace("60,40", "40,60"))
    assert results.estimates[["quantity", "value"]].to_numpy().tolist() == [["ssb", 50], ["SSB", 7]]
    assert results.notes[0].message == "Read as missing: -999, in 1 cell."


def test_minus_one_is_a_value_where_it_can_be():
    results = read("year,ssb,residual\n2000,-1,-1\n")
    assert results.estimates.quantity.tolist() == ["residual"]


@pytest.mark.parametrize(
    ("header", "units"),
    [
        ("SSB (t)", {"ssb": "t"}),
        ("SSB [tonnes]", {"ssb": "t"}),
        ("SSB ('000 t)", {"ssb": "kt"}),
        ("SSB (million lb)", {"ssb": "million lb"}),
        ("SSB (1e12 eggs)", {"ssb": "1e12 eggs"}),
        ("Recruitment (x1000)", {"recruitment": "thousands"}),
        ("Yield (kg)", {"Yield": "kg"}),
        ("Yield (north)", {}),
    ],
)
def test_a_headers_unit_is_kept(header, units):
    assert read(f"year,{header}\n2000,5\n").units == units


def test_other_words_in_a_header_become_the_basis():
    assert read("year,SSB (females)\n2000,5\n").bases == {"ssb": "females"}


def test_an_error_finds_its_quantity_despite_the_unit():
    assert read("year,SSB (t),SSB_se\n2000,5,2\n").estimates.se.tolist() == [2]


def test_a_unit_column_gives_each_quantity_its_unit():
    text = "quantity,year,value,unit\nssb,2000,5,tonnes\nssb,2001,6,t\nn,2000,7,thousands\n"
    assert read(text).units == {"ssb": "t", "n": "thousands"}


@pytest.mark.parametrize(
    ("texts", "cause"),
    [
        (["quantity,year,value,unit\nssb,2000,5,t\nssb,2001,6,kg\n"], "more than one unit: kg, t"),
        (["year,SSB (t)\n2000,5\n", "year,SSB (kg)\n2001,5\n"], "differ in the unit of ssb"),
        (["year,SSB (t),SSB_se (kg)\n2000,5,1\n"], "differ in unit"),
        (["year,ssb,n,unit\n2000,5,6,t\n"], "cannot serve several quantities"),
    ],
)
def test_units_that_disagree_are_refused(texts, cause):
    with pytest.raises(InvalidInputError, match=cause):
        read(*texts)


def test_an_unread_column_is_named():
    notes = read("quantity,year,value,cv\nssb,2000,5,0.1\n").notes
    assert notes[0].message == "Columns that were not read: 'cv'."


def test_headers_that_the_first_release_kept_as_written_still_are():
    names = read("year,TSB,Recruits\n2000,5,6\n").estimates.quantity
    assert names.tolist() == ["TSB", "Recruits"]


@pytest.mark.parametrize(
    "text",
    [
        "year,Low,SSB,High,Low,Fbar,High\n2020,80,100,120,.1,.2,.3\n",
        "year,High,SSB,Low,High,Fbar,Low\n2020,120,100,80,.3,.2,.1\n",
        "year,SSB,High,Low,Low,Fbar,High\n2020,100,120,80,.1,.2,.3\n",
        "year,SSB..t.,Low..t.,High..t.,F..2.4.,Low.1,High.1\n2020,100,80,120,.2,.1,.3\n",
        "year,SSB,Lower (95%),Upper (95%),Fbar,Fbar.lwr,Fbar.upr\n2020,100,80,120,.2,.1,.3\n",
    ],
)
def test_limits_join_their_own_quantity_on_either_side_of_it(text):
    assert with_limits(read(text), 2020) == {"ssb": [80, 100, 120], "f_bar": [0.1, 0.2, 0.3]}


def test_a_quantity_without_limits_does_not_take_its_neighbours():
    rows = read("year,catch,Low,SSB,High\n2020,90,80,100,120\n").estimates
    assert rows.dropna(subset="lower").quantity.tolist() == ["ssb"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("year,Low,High,SSB\n2020,80,120,100\n", "not clear which quantity 'Low', in column 2"),
        ("year,se,SSB,se,Fbar\n2020,9,100,.1,.2\n", "not clear which quantity 'se', in column 2"),
        ("year,catch,Low,High,SSB\n2020,9,80,120,100\n", "line 2: catch is outside its limits"),
        ("year,SSB,sd (log)\n2020,100,.1\n", "on the log scale"),
        ("year,SSB,SSB_se (%)\n2020,100,10\n", "differ in unit"),
    ],
)
def test_limits_and_errors_in_doubt_are_refused(text, cause):
    with pytest.raises(InvalidInputError, match=cause):
        read(text)


@pytest.mark.parametrize("header", ["ssb.sd", "sd_ssb", "SSB..t._se", "sd"])
def test_an_error_is_known_by_its_usual_names(header):
    assert read(f"year,SSB..t.,{header}\n2000,5,2\n").estimates.se.tolist() == [2]


@pytest.mark.parametrize(
    ("dotted", "typed"),
    [
        ("SSB..t.", "SSB (t)"),
        ("SSB.kt.", "SSB(kt)"),
        ("SSB...000.t.", "SSB ('000 t)"),
        ("SSB..t....females.", "SSB (t) (females)"),
        ("Catch..tonnes.", "Catch (tonnes)"),
        ("Recruits..age.1.", "Recruits (age 1)"),
        ("Fbar..2.4.", "F (2-4)"),
    ],
)
def test_a_header_that_r_dotted_means_what_was_typed(dotted, typed):
    one, other = (read(f"year,{header}\n2000,5\n") for header in (dotted, typed))
    assert one.estimates.equals(other.estimates)
    assert (one.units, one.bases, one.settings) == (other.units, other.bases, other.settings)
    assert one.units or one.settings


@pytest.mark.parametrize("header", ["F0.1", "F.0.1", "my.own.index", "ratio..north."])
def test_other_dots_in_a_header_stay(header):
    assert read(f"year,{header}\n2000,5\n").estimates.quantity.tolist() == [header]


@pytest.mark.parametrize("header", ["Fbar....", "Fbar..", "SSB....of.unfished."])
def test_a_header_whose_percent_sign_r_dropped_is_refused(header):
    with pytest.raises(InvalidInputError, match=r"check\.names = FALSE"):
        read(f"year,{header}\n2000,23\n")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('"","1","2"\n"2019",1,4\n"2020",2,5\n', "line 1: the columns are ages or years"),
        ('"2019" "2020"\n"1" 1 4\n"2" 2 5\n', "line 1: the columns are ages or years"),
        ("year,ssb\n1,2019,10\n2,2020,20\n", "row.names = FALSE"),
        (PRINTED + "     Low High\n2000 1 2\n2001 1 2\n", "line 4: R wrapped the table"),
    ],
)
def test_what_r_wrote_is_refused_with_the_true_cause(text, cause):
    with pytest.raises(InvalidInputError, match=cause):
        read(text)
