"""Parameters from a file, and in the forms that need no quotes."""

from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from estimators.contract import Parameters
from fishdb import InvalidInputError, wording
from fishdb.jobs.runs import catalogue
from fishdb.jobs.runs.settings import parameters, settings_files
from fishdb.requests import pairs


class Declared(Parameters):
    span: tuple[float, float] | None = None
    spans: list[tuple[int, int]] | None = None
    offsets: list[float] | None = None
    names: str | list[str] | None = None
    words: list[str] | None = None
    table: dict[str, float] | None = None


PLUG_IN = SimpleNamespace(name="plug-in", parameters=Declared, roles=())
NEEDED = {"vpa": {"terminal_f": 0.5}, "tag-return": {"reporting_rate": 0.5}}


def as_set(name, text):
    estimator = PLUG_IN if name == "plug-in" else catalogue.load(name)
    values = pairs.settings([text])
    checked = parameters.checked(estimator, NEEDED.get(name, {}) | values)
    return checked.model_dump(mode="json")[next(iter(values))]


@pytest.mark.parametrize(
    ("estimator", "text", "value"),
    [
        ("vpa", "f_bar_ages=2-4", [2, 4]),
        ("vpa", "f_bar_ages=2–4", [2, 4]),
        ("vpa", "f_bar_ages=2,4", [2, 4]),
        ("vpa", "f_bar_ages='[2,4]'", [2, 4]),
        ("vpa", "m=0.3,0.2,1e-1", [0.3, 0.2, 0.1]),
        ("vpa", "m=1,0.5", [1, 0.5]),
        ("vpa", "m=[0,2]", [0, 2]),
        ("vpa", "m=2e-1", 0.2),
        ("vpa", "m='0.2'", 0.2),
        ("vpa", "terminal_ratios=4:0.1,5:0.2", {"4": 0.1, "5": 0.2}),
        ("vpa", "terminal_ratios={4: 0.1, 6+: 1}", {"4": 0.1, "6+": 1}),
        ("vpa", "'terminal_ratios={4:0.1}'", {"4": 0.1}),
        ("vpa", "terminal_ratios={'4': 0.1}", {"4": 0.1}),
        ("vpa", "oldest_ratio=1982-2003:0.05,2004:1e-3", {"1982-2003": 0.05, "2004": 0.001}),
        ("vpa", "equation='pope'", "pope"),
        ("tag-return", "f_periods=1983,1992", [1983, 1992]),
        ("tag-return", "f_periods=1983", [1983]),
        ("recapture-mortality", "pool=1990-1991", ["1990-1991"]),
        ("recapture-mortality", "pool=[1990-1991, 1998-1999]", ["1990-1991", "1998-1999"]),
        ("plug-in", "span=-2--1e-3", [-2, -0.001]),
        ("plug-in", "span=1e-3-2", [0.001, 2]),
        ("plug-in", "spans=4-5,2-3", [[4, 5], [2, 3]]),
        ("plug-in", "offsets=-1,−2.5", [-1, -2.5]),
        ("plug-in", "names=a,b", "a,b"),
        ("plug-in", "words=007,1.10", ["007", "1.10"]),
    ],
)
def test_a_short_form_gives_its_value(estimator, text, value):
    assert as_set(estimator, text) == value


@pytest.mark.parametrize(
    ("estimator", "text", "cause"),
    [
        ("vpa", "m=0,2", "decimal mark"),
        ("vpa", "m=0,3,0,2", "decimal mark"),
        ("vpa", "m=0.4,0,2", "decimal mark"),
        ("vpa", "m=1,5e-1", "decimal mark"),
        ("vpa", "terminal_f=0,4", "decimal mark"),
        ("vpa", "terminal_ratios=4:0,1,5:0,2", "decimal mark"),
        ("vpa", "terminal_ratios=4:0.1,4:0.2", "4 twice"),
        ("vpa", "m=0.1-0.3", "a number"),
        ("vpa", "m=0.3,,0.2", "a list"),
        ("vpa", "m=-0.3,0.2", "greater than or equal to 0"),
        ("vpa", "f_bar_ages=3", "a pair"),
        ("vpa", "f_bar_ages=2,3,4", "a pair"),
        ("vpa", "f_bar_ages=2.5-4", "whole number"),
        ("tag-return", "f_periods=1983-1992", "a list"),
        ("plug-in", "words=1.10", "a list"),
        ("plug-in", "spans=4,5", "a list"),
        ("plug-in", "table=a:1 b:2", "a table"),
        ("plug-in", "offsets=1,1e999", "finite"),
    ],
)
def test_what_could_mean_something_else_is_refused(estimator, text, cause):
    with pytest.raises(InvalidInputError, match=cause):
        as_set(estimator, text)


NUMBERS = st.floats(allow_nan=False, allow_infinity=False)


@given(st.lists(NUMBERS, min_size=1), NUMBERS, NUMBERS)
def test_any_numbers_come_back_exactly(numbers, first, last):
    assert as_set("plug-in", "offsets=" + ",".join(map(repr, numbers))) == numbers
    assert as_set("plug-in", f"span={first!r}-{last!r}") == [first, last]


WORDS = st.text("ab1 ,:-'\"[.", max_size=4)


@given(st.dictionaries(WORDS, NUMBERS), st.lists(WORDS))
def test_a_printed_value_reads_back(table, words):
    assert as_set("plug-in", f"table={wording.setting_text(table)}") == table
    assert as_set("plug-in", f"words={wording.setting_text(words)}") == words


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_settings_are_read_as_notepad_saves_them(encoding):
    text = '# Åland\r\nm = 0.2\r\nf_bar_ages = "2-4"\r\n[terminal_ratios]\r\n4 = 0.1'
    Path("vpa.toml").write_bytes(text.encode(encoding))
    assert settings_files.read("vpa.toml", catalogue.load("vpa")).values == {
        "m": 0.2,
        "f_bar_ages": [2, 4],
        "terminal_ratios": {"4": 0.1},
    }


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("m = 0,2", "not valid TOML"),
        ("m = [0.2,", "not valid TOML"),
        ("terminal_f = 1", "not valid TOML"),
        ("m = -1", "m cannot be -1"),
        ("m = nan", "not a finite number"),
        ("max_ration = 2", "Did you mean 'max_ratio'"),
        ("[vpa]", "Unknown vpa parameter 'vpa'"),
        ('catch = "harvest"', "is an input"),
    ],
)
def test_a_fault_in_settings_names_its_file_and_line(line, cause):
    Path("vpa.toml").write_text(f"# m = 1\nterminal_f = 0.5\n{line}\n")
    with pytest.raises(InvalidInputError, match=rf"^vpa\.toml, line 3: .*{cause}"):
        settings_files.read("vpa.toml", catalogue.load("vpa"))
