"""msy, on a simulated stock whose curve is known."""

import numpy as np
import pytest

from estimators.advice.stock_recruit import fit_curve
from estimators.errors import InputError
from tests.estimators.advice import known_stock as known
from tests.estimators.advice.known_stock import CURVES, assessment, history, points_of, stock
from tests.estimators.helpers import run

NOISY = stock(assessment(history(sd=0.2)))


def msy(inputs=None, curve="beverton-holt", **parameters):
    return run("msy", inputs or stock(), **{"curve": curve, "replicates": 0, **parameters})


def settled(recruits_from, f):
    """The spawners and landings after 300 years."""
    return known.project(recruits_from, [f] * 300)[-1][1:]


@pytest.mark.parametrize("curve", CURVES)
def test_300_years_at_fmsy_end_at_msy_and_ssbmsy(curve):
    outcome = msy(stock(assessment(history(CURVES[curve]))), curve)
    found = points_of(outcome)
    assert settled(CURVES[curve], found["Fmsy"]) == pytest.approx(
        (found["SSBmsy"], found["MSY"]), rel=1e-6
    )
    assert settled(CURVES[curve], 0)[0] == pytest.approx(found["SSB0"], rel=1e-6)
    assert all(settled(CURVES[curve], found["Fmsy"] * x)[1] < found["MSY"] for x in (0.99, 1.01))
    assert not outcome.warned


def test_the_stored_equilibria_are_those_of_a_projection():
    outcome = msy()
    found = [outcome.one(name, "0.1") for name in ("equilibrium_ssb", "equilibrium_yield")]
    assert found == pytest.approx(settled(CURVES["beverton-holt"], outcome.one("curve_f", "0.1")))
    assert outcome.values("equilibrium_yield", "0.1", "coordinate") == 0.1
    assert outcome.values("curve_recruits", "0.6", "coordinate") == outcome.one("curve_ssb", "0.6")


def test_the_stored_curve_and_its_points_are_the_true_ones():
    outcome, true = msy(), CURVES["beverton-holt"]
    assert outcome.values("recruits") == pytest.approx(true(outcome.values("parent_ssb")))
    assert outcome.one("curve_recruits", "0.6") == pytest.approx(
        true(outcome.one("curve_ssb", "0.6"))
    )


def test_a_hockey_stick_that_collapses_before_fmax_warns():
    stick = lambda s: 0.3 * min(s, 2e6)  # noqa: E731
    outcome = msy(stock(assessment(history(stick))), "hockey-stick")
    found = points_of(outcome)
    assert "fmsy-at-collapse" in outcome.warned
    assert found["SSBmsy"] == pytest.approx(2e6)
    assert settled(stick, found["Fmsy"] * 1.1)[1] < found["MSY"] / 10


@pytest.mark.parametrize("curve", ["beverton-holt", "hockey-stick"])
def test_constant_recruitment_gives_fmax_and_a_warning(curve):
    inputs = stock(assessment(history(lambda s: 1e6)))
    outcome = msy(inputs, curve)
    assert "flat-recruitment" in outcome.warned
    fmax = points_of(run("per-recruit", inputs))["Fmax"]
    assert points_of(outcome)["Fmsy"] == pytest.approx(fmax, rel=1e-5)


@pytest.mark.parametrize("curve", CURVES)
def test_a_flat_cloud_warns(curve):
    outcome = msy(stock(assessment(history(lambda s: 1e6, sd=0.5))), curve, replicates=20)
    assert "flat-recruitment" in outcome.warned


@pytest.mark.parametrize("curve", CURVES)
def test_recruits_that_never_level_off_give_no_points(curve):
    outcome = msy(stock(assessment(history(lambda s: 0.2 * s**1.05))), curve)
    assert ("no-compensation" in outcome.warned, points_of(outcome)) == (True, {})


def test_a_yield_with_no_peak_gives_only_the_unfished_stock():
    flat = known.weights([1] * 6, "catch")
    inputs = stock(assessment(history(lambda s: 1e6)), landed_share=None, catch_weights=flat)
    inputs["maturity"].rows[["proportion", "f_before_spawning"]] = 1.0, 0.0
    outcome = msy(inputs)
    assert ("no-reference-point" in outcome.warned, list(points_of(outcome))) == (True, ["SSB0"])


def test_a_plus_group_that_never_dies_gives_the_curve_alone():
    outcome = msy(stock(natural_mortality=None), m=[0.4, 0.3, 0.2, 0.2, 0.2, 0])
    assert ("no-equilibrium" in outcome.warned, points_of(outcome)) == (True, {})


def test_a_stock_that_cannot_replace_itself_has_no_points():
    outcome = msy(stock(natural_mortality=None), m=2.5)
    assert ("no-equilibrium" in outcome.warned, points_of(outcome)) == (True, {})


def test_bias_correction_gives_the_equilibrium_of_mean_recruitment():
    median, mean = msy(NOISY), points_of(msy(NOISY, bias_correction=True))
    a, b = (median.one("curve_parameter", name) for name in "ab")
    a *= np.exp(median.one("recruitment_sd") ** 2 / 2)
    assert settled(lambda s: a * s / (1 + b * s), mean["Fmsy"])[1] == pytest.approx(mean["MSY"])


def test_the_seed_alone_decides_the_limits():
    first, again, other = (
        points_of(msy(NOISY, replicates=30, seed=seed, replay=False), "upper") for seed in (1, 1, 2)
    )
    assert first == again != other


@pytest.mark.long
def test_the_limits_cover_the_truth():
    truth, hits = points_of(msy(stock(assessment(history(CURVES["ricker"]))), "ricker")), []
    for seed in range(30):
        inputs = stock(assessment(history(CURVES["ricker"], 0.3, seed)))
        outcome = msy(inputs, "ricker", replicates=50, confidence=0.8, replay=False)
        lower, upper = points_of(outcome, "lower"), points_of(outcome, "upper")
        hits += [lower[name] <= value <= upper[name] for name, value in truth.items()]
    assert 0.65 < np.mean(hits) < 0.95


def test_numbers_in_thousands_give_the_same_biomass():
    estimates = history()
    estimates.loc[estimates["quantity"] != "f", "value"] /= 1000
    units = {"n": ("thousands", None), "ssb": ("t", None)}
    outcome = msy(stock(assessment(estimates, units)))
    assert points_of(outcome) == pytest.approx(points_of(msy()))
    assert not outcome.warned


def test_numbers_with_no_unit_warn():
    assert msy(stock(assessment(units={"n": (None, None)}))).warned == {"unit-not-stated"}


def test_an_assessment_that_counts_other_spawners_warns():
    estimates = history()
    estimates.loc[estimates["quantity"] == "ssb", "value"] /= 2
    assert msy(stock(assessment(estimates))).warned == {"ssb-differs"}


def test_too_few_years_are_refused():
    with pytest.raises(InputError, match=r"at least 5 years.* there are 4"):
        msy(recruitment_years=(1990, 1993))


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize("seed", range(5))
def test_no_b_on_a_fine_grid_fits_better(curve, seed):
    rng = np.random.default_rng(seed)
    ssb = rng.uniform(1, 10, 15)
    recruits = ssb ** rng.uniform(0, 1) * rng.lognormal(0, 0.4, 15)
    best = min(
        np.log(recruits / [CURVES[curve](s, 1, b) for s in ssb]).var() * 15
        for b in np.geomspace(0.01, 20, 300)
    )
    assert fit_curve(curve, ssb, recruits).rss <= best * (1 + 1e-9)
