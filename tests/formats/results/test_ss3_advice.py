"""Advice from a recorded Stock Synthesis run, against the reference points in its file."""

import pytest

from tests.support import CASES, outside_file

SIMULATED = CASES / "ss3"


def advise(archive, fit, estimator, **parameters):
    inputs = {"assessment": f"run:{fit.run_id}"}
    return archive.run(estimator, stock="cod", inputs=inputs, parameters=parameters)


def points(run):
    rows = run.estimates.query("quantity == 'reference_point'")
    return dict(zip(rows.series, rows.value, strict=True))


def warned(run):
    return {each.code for each in run.warnings if each.level == "warning"}


@pytest.mark.parametrize(
    ("name", "tolerance", "recruits"),
    [
        ("late-settlement", 1e-4, 572_290),
        ("settlement-at-age-1", 1e-4, None),
        # Its first year's recruits are the unfished ones, and lie a little off its curve.
        ("july-spawning", 2e-3, None),
    ],
)
def test_a_simulated_stock_gives_its_true_points(local, name, tolerance, recruits):
    for dataset in ("stock", "catch"):
        local.import_file("weight-at-age", SIMULATED / "weights.csv", stock="cod", dataset=dataset)
    local.import_file("maturity", SIMULATED / "maturity.csv", stock="cod")
    local.import_file("natural-mortality", SIMULATED / "m.csv", stock="cod")
    fit = local.record(SIMULATED / f"{name}.sso", stock="cod", units={"n": "thousands"})
    per_recruit, forecast = advise(local, fit, "per-recruit"), advise(local, fit, "forecast")
    msy = advise(local, fit, "msy", curve="beverton-holt", replicates=0)
    true = points(fit)
    assert points(per_recruit)["F40"] == pytest.approx(true["Fspr"], rel=1e-4)
    assert points(msy)["Fmsy"] == pytest.approx(true["Fmsy"], rel=tolerance)
    assert points(msy)["MSY"] == pytest.approx(1000 * true["MSY"], rel=tolerance)
    assert not any(map(warned, (fit, per_recruit, msy, forecast)))
    if recruits:
        rows = forecast.estimates.query("quantity == 'recruits'")
        assert rows.value.iloc[0] == pytest.approx(recruits, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "tolerance", "codes"),
    [
        ("vendace", 0.01, set()),
        # Pooling its sexes and areas moves the point by over the 2% that passes in silence.
        pytest.param(
            "two-sex-season-area-test", 0.03, {"benchmark-differs"}, marks=pytest.mark.long
        ),
    ],
)
def test_a_real_file_alone_gives_its_f_at_40_percent_spr(local, name, tolerance, codes):
    units = {"n": "thousands", "ssb": "t"}
    fit = local.record(outside_file(f"real/outputs/ss3/{name}"), stock="cod", units=units)
    run = advise(local, fit, "per-recruit")
    assert points(run)["F40"] == pytest.approx(points(fit)["Fspr"], rel=tolerance)
    assert warned(fit) | warned(run) == codes


@pytest.mark.long
@pytest.mark.parametrize(
    "name", ["gulf-vermilion-snapper", "southern-hake", "platoons", "two-sex-season-area-test"]
)
def test_advice_follows_record_with_no_import(local, name):
    fit = local.record(outside_file(f"real/outputs/ss3/{name}"), stock="cod")
    msy = advise(local, fit, "msy", curve="beverton-holt", replicates=0)
    assert points(msy)["MSY"] > 0
    rows = advise(local, fit, "forecast").estimates.query("quantity == 'recruits'")
    own = fit.estimates.query("quantity == 'recruitment' and series.isna()").value
    assert own.min() < rows.value.iloc[0] < own.max()
