"""After an import and a run, multi-fleet gives what the ASAP 3 program gave for the same file."""

import json

import pytest

from tests.support import outside_file

QUICK = "simulated_logistic"
# The archive rightly refuses edited_age_ranges' negative amount, so the model's own tests fit it.
OTHERS = (
    "gom_cod",
    "snema_winter_flounder",
    "atlantic_herring",
    "pollock",
    "plaice",
    "edited_constants_and_penalties",
    "edited_index_options",
)
THEIR_NAMES = {"ssb": "ssb", "f_bar": "f_report", "recruitment": "recruits"}
FIRST_YEAR_WITH_ERROR = {("plaice", "ssb"): 2000}
"""Before it, the SSB holds fish that no data see."""


@pytest.mark.parametrize(
    "case", [QUICK, *(pytest.param(c, marks=pytest.mark.long) for c in OTHERS)]
)
def test_an_import_and_a_run_give_asaps_numbers(local, case):
    folder = outside_file(f"peers/multi-fleet/{case}")
    (file,) = (path for path in folder.iterdir() if path.suffix.lower() == ".dat")
    theirs = json.loads((folder / "expected.json").read_text())
    local.import_file("asap", file, stock="cod")
    run = local.run("multi-fleet", stock="cod", settings=file)
    rows = run.results[run.results.fleet.isna()]

    for quantity, name in THEIR_NAMES.items():
        ours = rows[(rows.quantity == quantity) & rows.series.isna()].sort_values("year")
        assert list(ours.year) == theirs["years"]
        assert list(ours.value) == pytest.approx(theirs[name], rel=1e-4)
        if errors := theirs.get(f"{name}_se"):
            start = (ours.year < FIRST_YEAR_WITH_ERROR.get((case, quantity), 0)).sum()
            assert list(ours.se[start:]) == pytest.approx(errors[start:], rel=1e-3)

    objective = rows[rows.quantity == "objective"]
    parts = dict(zip(objective.series.fillna("all"), objective.value, strict=True))
    expected = theirs["components"] | {"all": theirs["objective"]}
    assert dict.fromkeys(expected, 0) | parts == pytest.approx(expected, abs=0.01)
