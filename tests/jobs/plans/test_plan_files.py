from pathlib import Path

import pytest

from fishdb import InvalidInputError
from fishdb.jobs.plans.plan_files import SECTIONS, read_plan


def test_a_file_of_settings_is_sought_beside_the_plan():
    Path("plans").mkdir()
    entry = '[[run]]\nestimator = "scca"\nstock = "cod"\n'
    Path("plans/plan.toml").write_text(f'{entry}settings = "base.toml"\n{entry}')
    assert [run.settings for run in read_plan("plans/plan.toml").runs] == [
        Path("plans/base.toml"),
        None,
    ]


def read_import(keys):
    Path("plan.toml").write_text(f'[[import]]\nkind = "index"\nfile = "a"\nstock = "cod"\n{keys}')
    return read_plan("plan.toml").imports[0]


@pytest.mark.parametrize(
    ("keys", "keyword", "value"),
    [
        ("day-first = true", "day_first", True),
        ("day-first = false", "day_first", None),
        ("month_first = true", "day_first", False),
        ("month-first = false", "day_first", None),
        ("keep-file = false", "keep_file", False),
        ("no-keep-file = true", "keep_file", False),
        ("no-keep-file = false", "keep_file", None),
        ("no-plus-group = true", "plus_group", False),
        ("no-plus-group = false", "plus_group", True),
        ('attr = ["source=a b"]', "attributes", {"source": "a b"}),
        (
            'code = { "fate:K" = "x", age = { 9 = 10 } }',
            "code",
            {"fate": {"K": "x"}, "age": {"9": "10"}},
        ),
    ],
)
def test_a_key_means_what_its_flag_does(keys, keyword, value):
    assert getattr(read_import(keys), keyword) == value


def test_a_flag_and_its_opposite_are_refused():
    with pytest.raises(InvalidInputError, match="Give day-first or month-first, not both"):
        read_import("day-first = true\nmonth-first = true")


@pytest.mark.parametrize("section", SECTIONS)
@pytest.mark.parametrize("key", ["run-scripts", "run_scripts", "cluster", "dry-run"])
def test_a_plan_cannot_say_how_it_is_carried_out(section, key):
    Path("plan.toml").write_text(f"[[{section}]]\n{key} = true")
    with pytest.raises(InvalidInputError, match="Unknown key"):
        read_plan("plan.toml")
