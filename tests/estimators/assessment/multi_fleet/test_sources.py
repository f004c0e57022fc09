"""From datasets and settings to a problem, on a simulated stock that has no noise."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from estimators import registry
from estimators.assessment.multi_fleet.parameters import MultiFleet
from estimators.assessment.multi_fleet.sources import problem_of
from estimators.common.checks.checked_run import checked_estimate
from estimators.common.checks.refits import LEFT_OUT, parameters_without
from estimators.contract import Inputs
from estimators.errors import InputError
from estimators.result import Result
from estimators.simulation import scenarios
from estimators.tagging.tag_return.output import as_tagging_f
from tests.estimators.helpers import run, tags_input
from tests.support import import_text, make_input, outside_file

YEARS, AGES, M = np.arange(2001, 2013), np.arange(5), 0.2
WEIGHT, MATURE = np.array([0.2, 0.6, 1.2, 2.0, 3.0]), np.array([0, 0.3, 0.8, 1, 1])
RELEASED, DYING = np.array([0.9, 0.5, 0.2, 0.1, 0.1]), 0.25
TRAWL = np.outer(np.linspace(0.15, 0.4, 12), [0.1, 0.6, 1, 1, 0.9])
HOOKED = np.outer(np.linspace(0.25, 0.1, 12), [0.3, 0.8, 1, 0.7, 0.5])
LINE, AFTER_RELEASE = HOOKED * (1 - RELEASED), HOOKED * RELEASED * DYING
F = TRAWL + LINE + AFTER_RELEASE
N = np.zeros(F.shape)
N[0], N[:, 0] = 1e6 * np.exp(-0.4 * AGES), 1e6 * np.exp(0.3 * np.sin(np.arange(12) * 2))
for y in range(11):
    survivors = N[y] * np.exp(-F[y] - M)
    N[y + 1, 1:] = survivors[:-1]
    N[y + 1, -1] += survivors[-1]
MEAN_N = N * (1 - np.exp(-F - M)) / (F + M)
SEEN = 1e-4 * N * np.exp(-(F + M) / 2) / (1 + np.exp((0.5 - AGES) / 0.5))
SSB = (N * np.exp(-0.1 * F - 0.4 * M)) @ (WEIGHT * MATURE)


def cells(**columns):
    keys = {"year": YEARS[:, None], "age": AGES, "is_plus": AGES == 4}
    return pd.DataFrame(
        {k: np.broadcast_to(v, F.shape).ravel() for k, v in (keys | columns).items()}
    )


def at_age(name, f, multiplier=1, **attributes):
    rows = cells(number=f * MEAN_N / multiplier)
    return make_input("catch-at-age", rows, name, multiplier=multiplier, **attributes)


def tonnes(name, f, **attributes):
    rows = {"year": YEARS, "weight": (f * MEAN_N) @ WEIGHT / 1000}
    return make_input("annual-catch", rows, name, **{"unit": "t"} | attributes)


def counted(name, f, **attributes):
    rows = {"year": YEARS, "number": (f * MEAN_N).sum(axis=1) / 1000}
    return make_input("annual-catch", rows, name, multiplier=1000, **attributes)


def sampled(name, f, **attributes):
    return make_input("age-composition", cells(frequency=f * MEAN_N / 77), name, **attributes)


def weights(name="stock", **attributes):
    return make_input("weight-at-age", cells(weight=WEIGHT), name, **{"unit": "kg"} | attributes)


def only(source, query):
    return replace(source, rows=source.rows.query(query).reset_index(drop=True))


def stock(**roles):
    maturity = cells(proportion=MATURE, f_before_spawning=0.1, m_before_spawning=0.4)
    return {
        "index": make_input("index", cells(value=SEEN), "survey", timing=0.5),
        "weights": weights(),
        "catch_weights": weights("catch"),
        "maturity": make_input("maturity", maturity),
    } | roles


def problem(roles, **parameters):
    result = Result()
    found = problem_of(Inputs.of(**stock(**roles)), MultiFleet(m=M, **parameters), result)
    return found, {level: said(result, level) for level in ("warning", "note")}


def said(result, level):
    return " ".join(f"{w.code}: {w.message}" for w in result.warnings if w.level == level)


HARVEST = {"fleet": "line", "component": "harvest"}
DEAD = {"fleet": "line", "component": "release-deaths"}
BY_TRAWL = {"fleet": "trawl", "component": "harvest"}
WHOLE = {"catch": at_age("all", F)}
BY_FLEET = {
    "catch": [
        at_age("trawl", TRAWL, 1000, **BY_TRAWL),
        at_age("line", LINE, **HARVEST),
        at_age("dead", AFTER_RELEASE, **DEAD),
    ]
}
SHARES = make_input("released-share", cells(share=RELEASED), fleet="line", release_mortality=DYING)
TOTALS = {
    "totals": [
        tonnes("trawl", TRAWL, **BY_TRAWL),
        counted("line", LINE, **HARVEST),
        counted("let go", HOOKED * RELEASED, fleet="line", component="releases"),
    ],
    "compositions": [sampled("a", TRAWL, fleet="trawl"), sampled("b", LINE, **HARVEST)],
    "released": SHARES,
}
EXACT = {"m": M, "recruit_cv": 1000}


@pytest.mark.parametrize(
    "roles",
    [BY_FLEET, BY_FLEET | {"released": SHARES}, TOTALS, BY_FLEET | TOTALS],
    ids=["numbers at age", "with shares released", "totals and samples", "all of them at once"],
)
def test_each_way_to_store_the_catch_gives_the_true_stock(roles):
    outcome = run("multi-fleet", stock(**roles), False, **EXACT)
    assert outcome.values("ssb") == pytest.approx(SSB, rel=0.01)
    assert outcome.matrix("f").to_numpy() == pytest.approx(F, rel=0.02)
    assert not outcome.warned
    assert "first-look" in outcome.codes


@pytest.mark.parametrize(
    ("fleet", "kept", "after"), [(None, TRAWL + LINE, AFTER_RELEASE), ("line", LINE, AFTER_RELEASE)]
)
def test_tagging_f_of_all_fleets_or_of_one_takes_the_place_of_the_survey(fleet, kept, after):
    rates = make_input("tagging-f", cells(f=kept, f_adjusted=kept + after, cv=0.1), fleet=fleet)
    outcome = run("multi-fleet", stock(**BY_FLEET, index=[], tagging_f=rates), False, **EXACT)
    assert outcome.values("ssb") == pytest.approx(SSB, rel=0.01)


def test_tagging_of_deaths_that_no_catch_counts_is_warned_of():
    rates = make_input("tagging-f", cells(f=LINE, f_adjusted=2 * LINE))
    _, told = problem({"catch": at_age("line", LINE, **HARVEST), "tagging_f": rates})
    assert "50% of fishing deaths follow release" in told["warning"]


def test_a_year_with_no_total_is_bridged_and_not_zero():
    catches = [only(BY_FLEET["catch"][0], "year != 2006"), *BY_FLEET["catch"][1:]]
    outcome = run("multi-fleet", stock(catch=catches), False, **EXACT)
    assert "trawl has no total for 2006" in outcome.messages
    assert "missing-catch" in outcome.warned
    assert outcome.matrix("f").to_numpy() == pytest.approx(F, rel=0.03)


def test_a_year_of_zeros_has_no_f_unless_zeros_are_fitted():
    roles = {"catch": at_age("all", F * (YEARS > 2002)[:, None])}
    assert problem(roles)[0].fleets[0].is_fishing.tolist() == (YEARS > 2002).tolist()
    assert problem(roles, zero_catch="fitted")[0].fleets[0].is_fishing is None


@pytest.mark.parametrize(
    "totals",
    [
        [tonnes("t", F)],
        [tonnes("t", TRAWL, fleet="trawl"), tonnes("u", LINE, fleet="line")],
        [tonnes("t", LINE, component="harvest"), tonnes("u", F - LINE, component="release-deaths")],
    ],
)
def test_a_catch_at_age_beside_its_totals_is_one_catch(totals):
    found, told = problem(WHOLE | {"totals": totals})
    (fleet,) = found.fleets
    assert fleet.landings.totals.values == pytest.approx((F * MEAN_N).sum(axis=1))
    assert fleet.discards is None
    assert all(f"annual-catch '{total.name}'" in told["note"] for total in totals)


def test_the_sum_of_the_fleets_is_left_out_beside_them():
    found, told = problem(BY_FLEET | {"totals": tonnes("sum", F, component="total")})
    assert [fleet.name for fleet in found.fleets] == ["trawl", "line", "line-discards"]
    assert "their parts are fitted: annual-catch 'sum'" in told["note"]


def test_landings_are_summed_over_seasons_and_a_season_with_no_amount_is_not_zero():
    rows = pd.DataFrame({"year": YEARS.repeat(2), "season": ["1", "2"] * 12, "fleet": "trawl"})
    rows = rows.assign(weight=[np.nan, *[2.0] * 23], number=[5, *[np.nan] * 23])
    roles = {"totals": make_input("landings", rows, unit="t"), "compositions": sampled("a", F)}
    totals = problem(roles)[0].fleets[0].landings.totals.values
    assert totals == pytest.approx([np.nan, *[4000] * 11], nan_ok=True)


def test_a_total_with_no_unit_takes_the_multiplier_that_its_numbers_at_age_bear_out():
    roles = {"catch": at_age("all", F, 1000), "totals": tonnes("t", F, unit=None)}
    found, told = problem(roles, totals_in="weight")
    assert found.fleets[0].landings.totals.values == pytest.approx((F * MEAN_N) @ WEIGHT)
    assert "1000 times" in told["note"]


def test_a_total_that_its_numbers_at_age_contradict_is_warned_of():
    _, told = problem(WHOLE | {"totals": tonnes("t", F, unit="kg")}, totals_in="weight")
    assert "typically 0.001 times" in told["warning"]


def test_a_fleet_with_no_ages_borrows_a_curve():
    found, told = problem({"catch": BY_FLEET["catch"][0], "totals": counted("l", LINE, **HARVEST)})
    assert [block.name for block in found.blocks] == ["trawl"]
    assert "line has no ages" in told["warning"]


def test_datasets_that_belong_to_nothing_are_named():
    _, told = problem(BY_FLEET | {"compositions": sampled("stray", F, fleet="seine")})
    assert "age-composition 'stray'" in told["note"]


def test_settings_are_in_true_ages_and_years():
    found, _ = problem(
        BY_FLEET,
        selectivity={"trawl 2007": "logistic"},
        selectivity_periods={"trawl": [1990, 2007]},
        selectivity_fixed={"trawl 2007": {"midpoint": 1.5}, "line": {3: 1}},
        catch_cv={"line": {"2003-2004": 0.5}},
        index_ages={"survey": (1, 3)},
        index_month={"survey": 4},
    )
    curves = {block.name: block.parameters for block in found.blocks}
    assert list(curves) == ["trawl 1990", "trawl 2007", "line", "line-discards"]
    assert found.fleets[0].blocks.tolist() == [0] * 6 + [1] * 6
    assert [(p.guess, p.is_estimated) for p in curves["trawl 2007"]] == [(2.5, False), (0.6, True)]
    assert [p.is_estimated for p in curves["line"]] == [True, True, True, False, True]
    assert found.fleets[1].landings.totals.cv[:5].tolist() == [0.1, 0.1, 0.5, 0.5, 0.1]
    (survey,) = found.indices
    assert survey.observed.totals.values == pytest.approx(SEEN[:, 1:4].sum(axis=1))
    assert survey.timing == 0.25


def test_stored_errors_come_first_unless_they_are_switched_off():
    stated = make_input("catch-precision", {"year": [2001], "cv": 0.05, "sample_size": 7})
    for is_used, expected in ((True, [0.05, 7]), (False, [0.1, 100])):
        found, _ = problem(WHOLE | {"precision": stated}, use_stored_errors=is_used)
        landings = found.fleets[0].landings
        assert [landings.totals.cv[0], landings.compositions.sample_size[0]] == expected


def test_curves_that_are_all_free_by_age_are_warned_of():
    assert "free-selectivity" in problem(WHOLE, index_selectivity="by-age")[1]["warning"]
    assert "free-selectivity" in problem(WHOLE, index_ages={"survey": (0, 3)})[1]["warning"]
    assert not problem(WHOLE)[1]["warning"]


UNSTATED = {"catch_weights": weights("catch", unit=None), "compositions": sampled("a", F)}


@pytest.mark.parametrize(
    ("roles", "parameters", "cause"),
    [
        ({}, {}, "There is no catch"),
        ({"totals": tonnes("t", F)}, {}, "No catch has ages"),
        ({"totals": tonnes("t", F), **UNSTATED}, {}, "in t and no stated unit"),
        (TOTALS | {"catch_weights": []}, {}, "needs the weight of one fish"),
        (TOTALS | {"released": []}, {}, "not how many of them die"),
        (
            {
                "totals": [tonnes("t", TRAWL, unit=None, fleet="a"), counted("l", LINE, fleet="b")],
                **UNSTATED,
                "compositions": sampled("a", TRAWL),
            },
            {},
            "cannot be set beside that of b",
        ),
        ({"catch": [at_age("all", F), at_age("t", TRAWL, fleet="t")]}, {}, "could count twice"),
        ({"catch": [at_age(n, LINE, **HARVEST) for n in "ab"]}, {}, "same fleet and component"),
        (BY_FLEET, {"catch_cv": {"seine": 0.2}}, "the fleets are: trawl, line"),
        (WHOLE, {"index_cv": {"autumn": 0.2}}, "the indices are: survey"),
        (WHOLE, {"selectivity_fixed": {"fishery": {"width": 1}}}, "by-age curve has 0, 1"),
        (WHOLE, {"selectivity_start": {"fishery": {"1": -1}}}, "between 0 and 20"),
        (WHOLE, {"selectivity_blocks": {"fishery": {"2002-2012": "a"}}}, "no block in 2001"),
        (WHOLE, {"first_numbers": [1, 2]}, "has 2 values"),
        (
            BY_FLEET | {"tagging_f": make_input("tagging-f", cells(f=F), fleet="seine")},
            {},
            "that of the fleet seine",
        ),
    ],
)
def test_what_cannot_be_fitted_is_refused(roles, parameters, cause):
    with pytest.raises(InputError, match=cause):
        problem(roles, **parameters)


def test_a_peel_and_a_left_out_index_keep_the_settings_by_year_and_by_index():
    estimator = registry.load("multi-fleet")
    late = only(make_input("index", cells(value=SEEN * 3 + 1), "late", timing=0.5), "year > 2010")
    settings = EXACT | {
        "selectivity_periods": {"trawl": [2001, 2011]},
        "selectivity_fixed": {"trawl 2011": {"2": 1}},
        "catch_cv": {"trawl": {"2001-2012": 0.05}},
        "index_cv": {"late": {"2011-2012": 0.2}},
        "first_q": {"late": 1e-4},
    }
    inputs = Inputs.of(**stock(**BY_FLEET, index=[stock()["index"], late]))
    peel = checked_estimate(estimator, inputs, MultiFleet(**settings, last_year=2010), 2)
    ssb = peel.estimates.query("quantity == 'ssb'")["value"]
    assert ssb.to_numpy() == pytest.approx(SSB[:-2], rel=0.01)
    without = parameters_without(estimator, settings, "late")
    del without[LEFT_OUT], without["m"]
    assert [index.name for index in problem(BY_FLEET, **without)[0].indices] == ["survey"]


def store(archive, source, **options):
    text = source.rows.dropna(axis=1, how="all").to_csv(index=False)
    import_text(archive, source.kind, text, dataset=source.name, **options)


def test_a_catch_ages_run_gives_its_fleets_with_their_landings_as_totals(local):
    fish = pd.concat(
        cells(count=np.rint(f * MEAN_N / 50).astype(int), length=20 + 10 * AGES, weight=WEIGHT)
        .drop(columns="is_plus")
        .assign(fleet=fleet)
        for fleet, f in (("trawl", TRAWL), ("line", F - TRAWL))
    )
    fish["fish"] = range(len(fish))
    units = {"unit": "kg", "weight_type": "whole"}
    sampling = {"length_unit": "cm", "length_type": "fork", "sampling": "random"}
    import_text(local, "fish-samples", fish.to_csv(index=False), attributes=units | sampling)
    landed = pd.concat(
        tonnes("t", f).rows[["year", "weight"]].assign(fleet=fleet)
        for fleet, f in (("trawl", TRAWL), ("line", F - TRAWL))
    )
    import_text(local, "landings", landed.to_csv(index=False), attributes=units | {"unit": "t"})
    for source in (stock()[role] for role in ("index", "weights", "maturity")):
        store(local, source, attributes=source.attributes)
    aged = {"bin_width": 10, "plus_age": 4, "replicates": 0}
    local.run("catch-ages", stock="cod", parameters=aged, label="aged")
    fitted = local.run("multi-fleet", stock="cod", inputs={"catch": "run:aged"}, parameters=EXACT)
    found = local.sql("SELECT * FROM results WHERE run_id = :run", {"run": fitted.run_id})
    assert found.query("quantity == 'ssb'")["value"].to_numpy() == pytest.approx(SSB, rel=0.02)
    assert {"trawl", "line"} <= set(found.query("quantity == 'f'")["series"])


@pytest.mark.parametrize(
    ("names", "taken"), [(["stock", "spawning"], "spawning"), (["catch", "stock"], "stock")]
)
def test_by_default_the_ssb_has_the_spawners_weights_or_else_the_stocks(local, names, taken):
    for source in (stock()["index"], stock()["maturity"], *BY_FLEET["catch"]):
        store(local, source, attributes=source.attributes)
    for name in names:
        rows = cells(weight=WEIGHT * (1 if name == taken else 2))
        store(local, make_input("weight-at-age", rows, name))
    fitted = local.run("multi-fleet", stock="cod", parameters=EXACT)
    found = local.sql("SELECT * FROM results WHERE run_id = :run", {"run": fitted.run_id})
    assert found.query("quantity == 'ssb'")["value"].to_numpy() == pytest.approx(SSB, rel=0.01)


def test_north_sea_cod_with_a_logistic_curve_is_near_the_published_fit(local):
    local.import_file("lowestoft", outside_file("real/lowestoft/nscod"), stock="cod")
    fitted = local.run("multi-fleet", stock="cod", parameters={"selectivity": "logistic"})
    found = local.sql("SELECT * FROM results WHERE run_id = :run", {"run": fitted.run_id})
    ssb = found.query("quantity == 'ssb'").set_index("year")["value"]
    published = pd.read_csv(outside_file("real/results/nscod_sam_summary.csv"), index_col="year")
    # Untuned logistic fits of other real stocks are typically 27% from the published ones.
    assert (ssb / published["ssb"] - 1).abs().median() < 0.27


def test_a_tag_return_run_tunes_the_fit_through_its_covariance():
    truth, events = scenarios.tagged_stock(np.random.default_rng(0), 6000)
    tagged = run(
        "tag-return",
        {"tags": tags_input(events)},
        False,
        reporting_rate=0.6,
        m=0.2,
        reference_age=3,
    )
    rows = truth.table(number=truth.catch("harvest"))
    roles = {
        "catch": make_input("catch-at-age", rows, component="harvest"),
        "tagging_f": as_tagging_f("tags", tagged.past),
    }
    (tagging,) = problem_of(Inputs.of(**roles), MultiFleet(m=0.2), Result()).tagging
    assert len(tagging.cells.whitening) < len(tagging.cells.values)
    outcome = run("multi-fleet", roles, False, m=0.2)
    assert np.median(outcome.values("n") / truth.n.ravel()) == pytest.approx(1, abs=0.05)


def test_the_last_block_goes_on_into_new_years():
    blocks = {"fishery": {"2009-2011": "new", "2001-2008": "old"}}
    found, told = problem(WHOLE, selectivity_blocks=blocks, recruit_cv={"2001-2011": 0.5})
    assert [found.blocks[at].name for at in found.fleets[0].blocks] == ["old"] * 8 + ["new"] * 4
    assert "'new', goes on through 2012" in told["note"]
    assert "recruit_cv lacks 2012, and is 1 there" in told["note"]


def test_a_missing_harvest_is_noted_where_releases_cover_its_year():
    trawl, harvest, releases = TOTALS["totals"]
    found, told = problem(TOTALS | {"totals": [trawl, only(harvest, "year != 2006"), releases]})
    assert np.isnan(found.fleets[1].landings.totals.values[5])
    assert "line has no total of landings for 2006" in told["note"]
    assert "missing-catch" not in "".join(problem(TOTALS)[1].values())


def test_releases_with_no_landings_take_the_mortality_that_their_shares_state():
    found, _ = problem(TOTALS | {"totals": TOTALS["totals"][::2]})
    dead = (AFTER_RELEASE * MEAN_N).sum(axis=1)
    assert found.fleets[1].discards.totals.values == pytest.approx(dead)


def test_starts_take_the_unit_of_the_catch_only_if_the_fleets_share_one():
    starts = {"start_multiplier": "as-catch", "first_numbers": [5, 4, 3, 2, 1]}
    found, _ = problem({"catch": at_age("all", F, 1000)}, **starts)
    assert list(found.first_year.guesses) == [5000, 4000, 3000, 2000, 1000]
    with pytest.raises(InputError, match="trawl 1000, line 1"):
        problem(BY_FLEET, **starts)


def test_recruits_of_age_0_are_noted_to_follow_the_year_before():
    outcome = run("multi-fleet", stock(**WHOLE), False, **EXACT)
    assert outcome.values("parent_ssb") == pytest.approx(outcome.values("ssb")[:-1])
    assert "recruit-lag" in outcome.codes
