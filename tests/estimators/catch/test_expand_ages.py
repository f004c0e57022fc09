import numpy as np
import pytest

import fishdb
from estimators.errors import InputError
from tests.estimators.helpers import run
from tests.support import import_text, make_input, outside_file

SHARES, WEIGHTS = np.array([0.5, 0.3, 0.2]), np.array([1.0, 2, 4.5])
COD = "real/stocks/gulf-of-maine-cod/GOMCOD_"


def ages(**columns):
    rows = {"year": 2000, "age": [1, 2, 3], "is_plus": [False, False, True], "frequency": SHARES}
    return make_input("age-composition", rows | columns)


def by_weight(unit="t", **columns):
    return {
        "total": make_input("annual-catch", {"year": [2000], "weight": 2.0} | columns, unit=unit),
        "composition": ages(sample_size=400),
        "weights": make_input("weight-at-age", {"age": [1, 2, 3], "weight": WEIGHTS}, unit="kg"),
    }


def test_numbers_are_shared_out_with_their_multiplier():
    total = make_input("annual-catch", {"year": [2000], "number": 2.0}, multiplier=1000)
    outcome = run("expand-ages", {"total": total, "composition": ages(frequency=SHARES * 7)})
    assert outcome.values("number") == pytest.approx([1000, 600, 400])
    assert list(outcome.values("number", column="is_plus")) == [False, False, True]


def test_tonnes_become_fish_through_kilograms():
    assert run("expand-ages", by_weight()).values("number") == pytest.approx([500, 300, 200])


def test_ages_are_weighed_before_they_are_pooled():
    outcome = run("expand-ages", by_weight(), plus_age=2)
    assert outcome.values("number") == pytest.approx([500, 500])


@pytest.mark.parametrize(("unit", "message"), [(None, "states no unit"), ("ton", "not convert")])
def test_a_weight_of_unclear_unit_is_refused(unit, message):
    with pytest.raises(InputError, match=message):
        run("expand-ages", by_weight(unit))


def test_a_weight_needs_weights():
    with pytest.raises(InputError, match="needs the weight of a fish") as raised:
        run("expand-ages", by_weight() | {"weights": []})
    assert raised.value.remedies == [{"inputs": {"weights": "DATASET"}}]


def test_errors_match_those_of_repeated_samples():
    rng = np.random.default_rng(1)
    shares = rng.multinomial(400, SHARES, 100_000) / 400
    numbers = rng.normal(2000, 100, (100_000, 1)) * shares / (shares @ WEIGHTS)[:, None]
    outcome = run("expand-ages", by_weight(cv=0.05))
    assert outcome.values("number", column="se") == pytest.approx(numbers.std(axis=0), rel=0.02)


def test_a_catch_at_age_hands_on_its_own_errors():
    drawn = SHARES * np.random.default_rng(1).normal(1, 0.05, (100_000, 3))
    numbers = 2000 * drawn / (drawn @ WEIGHTS)[:, None]
    rows = {"year": 2000, "age": [1, 2, 3], "number": SHARES, "cv": 0.05}
    outcome = run("expand-ages", by_weight() | {"composition": make_input("catch-at-age", rows)})
    assert outcome.values("number", column="se") == pytest.approx(numbers.std(axis=0), rel=0.02)
    assert "the total has no cv" in outcome.messages


def test_an_index_is_shared_among_the_ages_that_it_covers():
    total = make_input("index", {"year": [2000], "value": 16.0}, first_age=1, last_age=2)
    outcome = run("expand-ages", {"total": total, "composition": ages()})
    assert outcome.values("number") == pytest.approx([10, 6])


@pytest.fixture
def expanded(local):
    for kind, text, dataset, attributes in (
        ("age-composition", "year,1,2,3+\n2000,50,30,20\n2001,40,40,20\n", "ages", {}),
        ("annual-catch", "year,number\n2000,10\n2001,20\n2002,30\n", "c", {"component": "harvest"}),
        ("index", "year,value\n2000,1\n2001,2\n2002,3\n", "i", {"timing": 0.25}),
    ):
        import_text(local, kind, text, dataset=dataset, attributes=attributes)
    for label in "ci":
        inputs = {"total": label, "composition": "ages"}
        local.run("expand-ages", stock="cod", label=label, inputs=inputs)
    return local


@pytest.mark.parametrize(("label", "level"), [("c", "warning"), ("i", "note")])
def test_a_year_with_no_ages_is_a_warning_only_for_a_catch(expanded, label, level):
    (warning,) = [w for w in expanded.get_run(f"cod/{label}").warnings if w.code == "dropped"]
    assert (warning.level, warning.message[-5:]) == (level, "2002.")


def test_the_component_reaches_the_next_run(expanded):
    parameters = {"terminal_f": 0.5, "m": 0.2, "reference_age": 1}
    vpa = expanded.run("vpa", stock="cod", inputs={"catch": "run:c"}, parameters=parameters)
    assert "only a part, the harvest" in dict(vpa.warnings)["partial-catch"]


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"catch": "run:i"}, "cannot be a catch"),
        ({"catch": "run:c", "index": "run:c"}, "cannot be an index"),
    ],
)
def test_a_run_serves_only_as_what_its_total_was(expanded, inputs, message):
    with pytest.raises(fishdb.InvalidInputError, match=message):
        expanded.run("scca", stock="cod", inputs=inputs, parameters={"m": 0.2})


def cod_survey(archive, name):
    inputs = {"total": f"index:{name}", "composition": name}
    return archive.run("expand-ages", stock="cod", label=name, inputs=inputs)


@pytest.mark.parametrize(("name", "title"), [("spring", "NEFSC_Spring"), ("fall", "NEFSC_Fall")])
def test_asaps_surveys_of_cod_give_the_published_survey_file(local, name, title):
    local.import_file("asap", outside_file(f"{COD}ASAP.dat"), stock="cod")
    lines = [line.strip() for line in outside_file(f"{COD}survey.dat").read_text().splitlines()]
    expected = np.loadtxt(lines[lines.index(title) + 4 :][:35])[:, 1:]
    ours = cod_survey(local, f"NEFSC{name}").estimates.query("quantity == 'number'")
    table = ours.pivot(index="year", columns="age", values="value").loc[1982:2016]
    assert np.allclose(table.iloc[:, : expected.shape[1]], expected, rtol=1e-4, atol=0)


def test_scca_fits_asaps_survey_ages_at_their_timing(local):
    local.import_file("asap", outside_file(f"{COD}ASAP.dat"), stock="cod")
    surveys = [cod_survey(local, name) for name in ("NEFSCspring", "NEFSCfall")]
    fit = local.run("scca", stock="cod", inputs={"index": surveys})
    fitted = fit.estimates.query("quantity == 'fitted' and series == 'index:NEFSCspring'")
    assert set(fitted.age) == set(range(1, 10))
    assert not {"no-timing", "not-converged"} & dict(fit.warnings).keys()


def test_scca_fits_stock_synthesis_fleets_once_weights_and_m_are_given(local):
    local.import_file("ss3", outside_file("real/ss3/vermilion/vermilion.dat"), stock="cod")
    simulated = "".join(f"{age},{0.7 * (1 - np.exp(-0.3 * age)) ** 2}\n" for age in range(1, 15))
    import_text(local, "weight-at-age", f"age,weight\n{simulated}", attributes={"unit": "kg"})
    fleets = [
        local.run(
            "expand-ages",
            stock="cod",
            label=name,
            inputs={"total": f"annual-catch:{name}", "composition": name, "weights": "default"},
            parameters={"first_year": 2000},
        )
        for name in ("CM_E", "CM_W", "REC")
    ]
    fit = local.run(
        "scca", stock="cod", inputs={"catch": fleets, "index": "HB_E"}, parameters={"m": 0.25}
    )
    caught = fit.estimates.query("quantity == 'observed' and series == 'catch:REC'")
    assert caught.query("year == 2017").value.sum() == pytest.approx(2_336_510)
    assert not {"not-converged", "missing-catch"} & dict(fit.warnings).keys()


def with_types(total, weights, **columns):
    inputs = by_weight(**columns)
    for role, weight_type in (("total", total), ("weights", weights)):
        inputs[role].attributes.update({"weight_type": weight_type} if weight_type else {})
    return inputs


@pytest.mark.parametrize(
    ("total", "weights", "fish"), [("gutted", "whole", 1250), ("whole", "gutted", 800)]
)
def test_gutted_and_whole_weights_need_a_conversion(total, weights, fish):
    with pytest.raises(InputError, match=f"is {total}, but .* is {weights}"):
        run("expand-ages", with_types(total, weights))
    outcome = run("expand-ages", with_types(total, weights), whole_per_gutted=1.25)
    assert outcome.one("number_total") == pytest.approx(fish)
    assert not outcome.warned


def test_a_gutted_total_beside_weights_of_no_stated_type_warns():
    assert run("expand-ages", with_types("gutted", None)).warned == {"weight-type"}
    assert not run("expand-ages", with_types("gutted", "gutted")).warned
    assert run("expand-ages", by_weight(), whole_per_gutted=1.2).warned == {"unused-setting"}


def test_numbers_must_weigh_what_was_landed():
    assert not run("expand-ages", by_weight(number=1050.0)).warned
    outcome = run("expand-ages", by_weight(number=1300.0))
    assert outcome.warned == {"landed-weight"}
    assert "in t: 2000 (2.6 against 2)" in outcome.messages
    gutted = with_types("gutted", "whole", number=1300.0)
    assert not run("expand-ages", gutted, whole_per_gutted=1.3).warned
