import json

import numpy as np
import pandas as pd
import pytest

from estimators.assessment.mean_length import equations
from estimators.assessment.mean_length.estimator import add_steps
from estimators.contract import Input, PastRun
from estimators.errors import InputError
from estimators.result import Result
from fishdb.store.browsing.contents import accepted_runs
from fishdb.testing import faults_of
from fishdb.web.overview import _assessment
from tests.estimators.helpers import covered, run
from tests.support import CASES, import_text, make_input, outside_file, rows_of

GROWTH = {"l_inf": 100.0, "k": 0.2, "l_c": 40.0}
FORK_CM = {"length_unit": "cm", "length_type": "fork"}


def peer(method, case):
    expected = json.loads(outside_file("peers/samples/expected.json").read_text())[method][case]
    return expected, pd.read_csv(outside_file(f"peers/samples/{expected['file']}"))


def samples(rows, name="default", **attributes):
    rows = pd.DataFrame(rows)
    rows = rows.assign(fish=[f"f{n}" for n in range(len(rows))])
    return make_input("fish-samples", rows, name, **FORK_CM | attributes)


def simulated(rng, years=(2000,), n=300, before=0.4, after=0.4, change=2010):
    """Fish that recruit steadily at l_c, and have survived the mortality of their own past."""
    parts = []
    for year in years:
        times, recent = np.arange(0.0005, 60, 0.001), max(year - change, 0)
        alive = np.exp(-after * np.minimum(times, recent) - before * np.maximum(times - recent, 0))
        lengths = 100 - 60 * np.exp(-0.2 * rng.choice(times, n, p=alive / alive.sum()))
        parts.append(pd.DataFrame({"year": year, "length": lengths}))
    return pd.concat(parts, ignore_index=True)


def fit(source, **parameters):
    return run("mean-length", {"lengths": source}, **GROWTH | parameters)


@pytest.mark.parametrize("case", ["pinfish", "croaker"])
def test_beverton_and_holt_as_in_fishmethods(case):
    expected, rows = peer("beverton_holt", case)
    source = samples({"year": 2000, "length": rows.filter(like="length").iloc[:, 0]})
    found = fit(source, l_inf=expected["Linf"], k=expected["K"], l_c=expected["Lc"])
    assert found.one("measured") == expected["n"]
    assert found.one("z") == pytest.approx(expected["Z"], rel=1e-8)
    assert found.values("z", column="se") == pytest.approx(expected["bootstrap_se"], rel=0.1)


@pytest.mark.parametrize("changes", [0, 1, 2])
@pytest.mark.parametrize("case", ["goosefish", "mutton_snapper"])
def test_gedamke_and_hoenig_as_in_fishmethods(case, changes):
    given, rows = peer("gedamke_hoenig", case)
    means = rows.set_index("year").set_axis(["mean", "size"], axis=1)
    result, expected = Result(), given[f"changes_{changes}"]
    add_steps(means, changes, equations.Growth(given["Linf"], given["K"], given["Lc"]), 2, result)
    z, years, aic = (
        result.estimates.query(f"quantity == '{q}'") for q in ("z", "change_year", "aic")
    )
    assert list(z["value"]) == pytest.approx(expected["Z"], rel=1e-4)
    assert list(years["value"]) == pytest.approx(expected["change_year"], abs=0.002)
    assert aic["value"].item() == pytest.approx(expected["AIC"], rel=1e-6)
    # The peer's errors come from finite differences.
    assert list(z["se"]) == pytest.approx(expected["se_Z"], rel=2e-3)
    assert list(years["se"]) == pytest.approx(expected["se_change_year"], rel=2e-3)
    is_degenerate = "a_better_but_degenerate_fit" in expected
    assert [w.code for w in result.warnings] == ["implausible-steps"] * is_degenerate


def test_a_step_in_z_is_found_where_the_equilibrium_lags():
    source = samples(simulated(np.random.default_rng(1), range(2000, 2020), 1000, after=0.8))
    stepped, yearly = fit(source, changes=1), fit(source)
    assert stepped.one("z", "period 1") == pytest.approx(0.4, rel=0.04)
    assert stepped.one("z", "period 2") == pytest.approx(0.8, rel=0.04)
    assert stepped.one("change_year", "change 1") == pytest.approx(2010, abs=0.4)
    assert stepped.one("aic") < fit(source, changes=0).one("aic") - 20
    assert yearly.values("z")[11] < 0.6
    assert stepped.warned == yearly.warned == set()


def test_yearly_intervals_cover_the_truth():
    found = fit(samples(simulated(np.random.default_rng(2), range(1800, 2000))))
    assert 0.91 < covered(found.rows("z"), 0.4).mean() < 0.99


@pytest.mark.long
@pytest.mark.parametrize(("z", "n"), [(0.1, 200), (0.4, 30), (0.4, 2000), (1.5, 200)])
def test_sound_samples_have_no_warning(z, n):
    rng = np.random.default_rng(3)
    runs = [fit(samples(simulated(rng, n=n, before=z)), replay=False) for _ in range(100)]
    assert sum(bool(each.warned) for each in runs) <= 1


def test_counts_classes_units_and_order_give_one_answer():
    fish = simulated(np.random.default_rng(4), (2000, 2001))
    fish["length"] = fish["length"] // 2 * 2 + 1
    counts = fish.groupby(["year", "length"]).size().reset_index(name="count")
    classes = counts.rename(columns={"count": "number"}).assign(length=counts["length"] - 1)
    raised = classes.assign(number=classes["number"] * 17.3, sample_size=300)
    in_mm = samples(fish[100:].assign(length=fish["length"] * 10), "mm", length_unit="mm")
    expected = fit(samples(fish)).rows("z")[["value", "se"]].to_numpy()
    for source in (
        samples(fish[::-1]),
        samples(counts),
        [samples(fish[:100]), in_mm],
        *(make_input("length-frequency", t, bin_width=2.0, **FORK_CM) for t in (classes, raised)),
    ):
        assert fit(source).rows("z")[["value", "se"]].to_numpy() == pytest.approx(expected)

    no_size = make_input("length-frequency", raised.drop(columns="sample_size"), bin_width=2.0)
    assert fit(no_size).rows("z")["se"].isna().all()
    with pytest.raises(InputError, match="not the lower edge") as refusal:
        fit(no_size, l_c=41)
    assert refusal.value.remedies == [{"parameters": {"l_c": 42}}]


def test_a_growth_run_is_converted_to_the_unit_of_the_lengths():
    result = Result()
    result.add("l_inf", 1000.0)
    result.add("k", 0.2)
    past = PastRun("growth", {}, result.estimates, units={"l_inf": ("mm", "fork length")})
    lengths = samples(simulated(np.random.default_rng(5)))
    inputs = {"lengths": lengths, "growth": Input("growth", "run", past.estimates, run=past)}
    assert run("mean-length", inputs, l_c=40).one("z") == pytest.approx(fit(lengths).one("z"))
    with pytest.raises(InputError, match="either a growth run"):
        run("mean-length", inputs, l_c=40, k=0.3)


def test_lengths_that_do_not_suit_the_method_are_warned_of():
    rng = np.random.default_rng(6)
    fish = simulated(rng, n=2000)
    selected = fish[rng.random(2000) < (fish["length"] - 40) / 20]
    assert fit(samples(selected)).warned == {"below-mode"}
    assert fit(samples(fish.assign(age=3), sampling="by-length")).warned == {"not-a-length-sample"}
    assert "far-from-l-inf" in fit(samples(fish), l_inf=1000).warned
    assert "rounded-lengths" in fit(samples(fish.round())).codes
    by_trip = fish.sort_values("length").assign(sample=np.repeat(list("abcdefghij"), 200))
    assert "clustered" in fit(samples(by_trip)).codes
    assert "clustered" not in fit(samples(fish.assign(sample=by_trip["sample"].to_numpy()))).codes


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"l_inf": 50}, "not between l_c"),
        ({"l_c": 400}, "No fish reaches l_c"),
        ({"changes": 1}, "needs over 4 years"),
        ({"k": None}, "both l_inf and k"),
    ],
)
def test_refusals(parameters, words):
    with pytest.raises(InputError, match=words):
        fit(samples(simulated(np.random.default_rng(7))), **parameters)


@pytest.mark.parametrize("changes", [None, 1])
def test_an_accepted_run_gives_no_verdict(local, changes):
    fish = simulated(np.random.default_rng(8), range(2005, 2016), 100, after=0.8)
    classes = fish.assign(length=fish["length"] // 2 * 2).groupby(["year", "length"]).size()
    table = classes.reset_index(name="number").to_csv(index=False)
    edges = {"length": {"classes": "lower-edges"}}
    import_text(local, "length-frequency", table, attributes=FORK_CM | {"bin_width": 2}, code=edges)
    import_text(local, "reference-points", "name,quantity,value\nFmsy,f_bar,0.2\n")
    stored = local.run("mean-length", stock="cod", parameters=GROWTH | {"changes": changes})
    assert faults_of(local, stored) == []
    local.mark(stored, "accepted")
    assert rows_of(local, "select ratio, verdict, why_no_ratio from stock_status") == [
        (None, None, "no accepted run has an F by year")
    ]


def with_spread(n=100_000):
    """Z is 0.6 from age 1, and length at age has a CV of 8%."""
    rng = np.random.default_rng(9)
    lengths = 100 * -np.expm1(-0.2 * (1 + rng.exponential(1 / 0.6, n))) * rng.normal(1, 0.08, n)
    return pd.DataFrame({"year": 2000, "length": lengths.round(2)})


def test_spread_in_length_at_age_lowers_z_as_the_manual_says():
    source = samples(with_spread())
    found = [fit(source, l_c=l_c, replay=False).one("z") for l_c in (40, 75)]
    assert found == pytest.approx([0.58, 0.47], abs=0.01)


def test_a_broad_peak_above_l_c_is_noted_with_its_z():
    fish = simulated(np.random.default_rng(10), n=4000)
    fish = pd.concat([fish, pd.DataFrame({"year": 2000, "length": [47.0] * 150})])
    found, from_peak = fit(samples(fish)), fit(samples(fish), l_c=46)
    assert not found.warned and "below-mode" not in from_peak.codes
    assert f"{found.one('z'):.3g} from l_c and {from_peak.one('z'):.3g} from" in found.messages
    below = from_peak.estimates[from_peak.estimates["series"].str.startswith("below", na=False)]
    assert below["value"].sum() == (fish["length"] < 46).sum()


def test_an_accepted_run_does_not_hide_an_assessments_benchmarks(local):
    local.mark(local.record(CASES / "status" / "bam.rdat", stock="cod", model="bam"), "accepted")
    before = rows_of(local, "select * from stock_status order by reference")
    fish = simulated(np.random.default_rng(8), n=100).to_csv(index=False)
    import_text(local, "fish-samples", fish, attributes=FORK_CM)
    local.mark(local.run("mean-length", stock="cod", parameters=GROWTH), "accepted")
    assert before and rows_of(local, "select * from stock_status order by reference") == before
    with local._database.reading() as connection:
        assert _assessment(accepted_runs(connection)).run_id == 1
