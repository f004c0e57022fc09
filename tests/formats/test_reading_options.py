from pathlib import Path

import pytest

from fishdb.errors import InvalidInputError
from fishdb.formats.contract import ReadOptions, prefixed
from fishdb.jobs.plans.plan_files import read_plan
from fishdb.messages import WarningMessage
from fishdb.requests.data import ImportRequest

pytestmark = pytest.mark.usefixtures("flag_wording")

GIVEN = {"where": {"year": [2001, 2002]}, "skip": {"sex": None}, "sum": "quarter", "ignore": [3]}


def test_an_option_takes_one_value_or_a_list_and_numbers_as_text():
    request = ImportRequest("index", "a.csv", "cod", **GIVEN, code={"age": {9: "9+"}})
    assert str(request.as_command()).endswith(
        "--code age:9=9+ --where year=2001 --where year=2002 --skip sex= --sum quarter --ignore 3"
    )


def test_a_plan_gives_the_same_options_as_the_api():
    Path("plan.toml").write_text(
        '[[import]]\nkind = "index"\nfile = "a.csv"\nstock = "cod"\nyear-first = true\n'
        'where = { year = [2001, 2002] }\nskip = ["sex="]\nsum = "quarter"\nignore = [3]\n'
    )
    assert read_plan("plan.toml").imports == [
        ImportRequest("index", Path("a.csv"), "cod", **GIVEN, year_first=True)
    ]


def test_two_orders_of_date_are_refused():
    with pytest.raises(InvalidInputError, match="only one of"):
        ReadOptions(year_first=True, day_first=False)


def test_a_warning_stays_one_under_a_label():
    assert isinstance(prefixed("index", WarningMessage("odd")), WarningMessage)


def test_a_file_with_an_ignored_column_is_never_kept(local):
    Path("a.csv").write_text("year,age,number,clerk\n2001,1,5,Ann\n")
    with pytest.raises(InvalidInputError, match="Give only one"):
        local.import_file("catch-at-age", "a.csv", stock="cod", ignore="clerk", keep_file=True)
    change = local.import_file("catch-at-age", "a.csv", stock="cod", ignore="clerk")
    assert "The archive keeps no copy of a.csv, as a column was ignored." in change.notes


def test_a_whole_stock_refuses_the_options_of_a_table(local):
    with pytest.raises(InvalidInputError, match="--split does not apply to asap"):
        local.import_file("asap", "a.dat", stock="cod", split="fleet")
