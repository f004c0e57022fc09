"""The shared equations, given other programs' inputs. Each tolerance is that of the peer's output."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from estimators.advice import points
from estimators.advice.equations import Biology, ssb_per_recruit, yields_per_recruit
from estimators.advice.per_recruit import static_spr
from estimators.advice.stock_recruit import Curve, equilibrium, f_msy, fit_curve, steepness
from tests.support import outside_file

ASAP = ["asap-georges-bank-haddock", "asap-atlantic-herring"]
BAM = ["bam-red-grouper", "bam-vermilion-snapper"]


def peer(name):
    return json.loads(outside_file(f"peers/advice/{name}.json").read_text(encoding="utf-8"))


def close(expected, rel):
    return pytest.approx(expected, rel=rel, abs=0)


def schedule_of(ages, has_plus=True, **by_age):
    usual = {"maturity": 1, "landed_share": 1, "discard_weight": 0}
    columns = {
        k: np.broadcast_to(np.array(v, float), len(ages)) for k, v in (usual | by_age).items()
    }
    return Biology(ages=np.array(ages), has_plus=has_plus, **columns)


def haddock(settings):
    table = pd.read_csv(outside_file("peers/advice/fishmethods-haddock.csv"))
    return schedule_of(
        table["age"],
        settings["plus"],
        selectivity=table["partial"],
        m=settings["M"],
        weight=table["ssbwgt"],
        maturity=table["pmat"],
        landings_weight=table["ssbwgt"],
        f_before_spawning=settings.get("pF", 0),
        m_before_spawning=settings.get("pM", 0),
    )


@pytest.mark.parametrize(
    ("at", "grid", "slope"), [(0, 2e-4, 0.018), (1, 9e-4, 3e-3), (2, 1.5e-3, 2e-3)]
)
def test_fishmethods_ypr(at, grid, slope):
    case = peer("fishmethods-per-recruit")["ypr"][at]
    biology, curve = haddock(case["settings"]), pd.DataFrame(case["curve"])
    assert yields_per_recruit(biology, curve["F"]).landings == close(list(curve["YPR"]), 1e-12)
    assert points.f_max(biology) == close(case["Fmax"], grid)
    assert points.f_tenth(biology) == close(case["F01"], slope)


@pytest.mark.parametrize("at", range(3))
def test_fishmethods_f_tenth_differs_only_by_its_forward_differences(at):
    case = peer("fishmethods-per-recruit")["ypr"][at]
    biology, step = haddock(case["settings"]), case["settings"]["incrF"]

    def slope(f, step=1e-4):
        later, now = (yields_per_recruit(biology, f + h).landings for h in (step, 0))
        return (later - now) / step

    found = points.f_at_first_crossing(0.1 * slope(0, step), slope, 2)
    assert found == close(case["F01"], 2e-5)


@pytest.mark.parametrize("at", range(2))
def test_fishmethods_sbpr(at):
    case = peer("fishmethods-per-recruit")["sbpr"][at]
    biology, curve = haddock(case["settings"]), pd.DataFrame(case["curve"])
    assert ssb_per_recruit(biology, curve["Fsol"]) == close(list(curve["SSBPR"]), 1e-8)
    for percent, f in case["F_at_percent"].items():
        assert points.f_at_spr(biology, float(percent)) == close(f, 1.1e-8)


@pytest.mark.parametrize(
    ("form", "name", "rel"), [("beverton-holt", "BevertonHolt", 1e-4), ("ricker", "Ricker", 1e-8)]
)
def test_fsa_stock_recruit(form, name, rel):
    theirs = peer("fsa-stock-recruit")["fits"][name]
    table = pd.read_csv(outside_file("peers/advice/fsa-cod-norwegian.csv")).dropna()
    fit = fit_curve(form, table["stock"].to_numpy(float), table["recruits"].to_numpy(float))
    assert (fit.curve.a, fit.curve.b) == close((theirs["a"], theirs["b"]), rel)
    assert (fit.rss, fit.sd) == close((theirs["rss"], theirs["sigma_n_minus_2"]), 1e-10)


def turbot(form):
    case = peer("eqsim-turbot-stock-recruit")
    fit = fit_curve(form, np.array(case["data"]["ssb"]), np.array(case["data"]["rec"]))
    return fit, case[form.replace("-", "_")]


def test_eqsim_ricker():
    fit, theirs = turbot("ricker")
    assert (fit.curve.a, fit.curve.b, fit.residuals.std()) == close(
        (theirs["a"], theirs["b"], theirs["cv"]), 2e-7
    )


def test_eqsim_hockey_stick_fixes_only_its_plateau():
    fit, theirs = turbot("hockey-stick")
    assert (fit.curve.a * fit.curve.b, fit.residuals.std()) == close(
        (theirs["a"] * theirs["b"], theirs["cv"]), 1e-9
    )
    assert fit.bound == "flat"


def asap(name):
    own, theirs = (peer(name)[part] for part in ("inputs", "peer"))
    f, (first, last) = np.array(own["F_landed"]), own["F_report_ages"]
    assert not any(own["F_discarded"])
    biology = schedule_of(
        own["age"],
        selectivity=f / f[first - 1 : last].mean(),
        m=own["M"],
        weight=own["ssb_weight"],
        maturity=own["maturity"],
        landings_weight=own["catch_weight"],
        f_before_spawning=own["spawn_time"],
        m_before_spawning=own["spawn_time"],
    )
    beta = own["beta"] or 1e-9
    return biology, Curve("beverton-holt", own["alpha"] / beta, 1 / beta), theirs


@pytest.mark.parametrize("name", ASAP)
def test_asap_per_recruit(name):
    biology, _, theirs = asap(name)
    assert ssb_per_recruit(biology, 0) == close(theirs["spr0"], 2e-7)
    found = [points.f_max(biology), points.f_tenth(biology)]
    found += [points.f_at_spr(biology, percent) for percent in (30, 40)]
    assert found == close([theirs[point] for point in ("Fmax", "F01", "F30", "F40")], 2e-5)


def test_asap_herring_msy():
    biology, curve, theirs = asap("asap-atlantic-herring")
    state = equilibrium(biology, curve, f := f_msy(biology, curve))
    assert (f, state.yields.landings, state.ssb, steepness(biology, curve)) == close(
        tuple(theirs[name] for name in ("Fmsy_report", "MSY", "SSBmsy_report", "steepness")), 4e-5
    )


def test_asap_haddock_msy_is_the_end_of_its_search_and_ours_is_fmax():
    biology, curve, theirs = asap("asap-georges-bank-haddock")
    state = equilibrium(biology, curve, 3 / biology.selectivity.max())
    assert (state.yields.landings, state.ssb) == close(
        (theirs["MSY"], theirs["SSBmsy_report"]), 5e-6
    )
    assert f_msy(biology, curve) == close(theirs["Fmax"], 1e-5)


def bam(name):
    own, theirs = (peer(name)[part] for part in ("inputs", "peer"))
    total = np.add(own["sel_landed"], own["sel_dead_discards"])
    biology = schedule_of(
        own["age"],
        selectivity=total,
        m=own["M"],
        weight=own["reprod"],
        landed_share=own["sel_landed"] / total,
        landings_weight=own["landed_weight_klb"],
        discard_weight=own["discard_weight_klb"],
        f_before_spawning=own["spawn_time"],
        m_before_spawning=own["spawn_time"],
    )
    h, unfished = own["steepness"], float(ssb_per_recruit(biology, 0))
    a = own["bias_correction"] * 4 * h / ((1 - h) * unfished)
    b = (5 * h - 1) / ((1 - h) * unfished * own["R0"])
    return biology, Curve("beverton-holt", a, b), own, theirs


@pytest.mark.parametrize("name", BAM)
def test_bam_curves(name):
    biology, _, _, theirs = bam(name)
    table = pd.DataFrame(theirs["per_recruit"])
    assert ssb_per_recruit(biology, 0) == close(theirs["BH.Phi0"], 6e-8)
    assert ssb_per_recruit(biology, table["F.spr"]) == close(list(table["spr"]), 5e-7)
    pounds = 1000 * yields_per_recruit(biology, table["F.spr"]).landings
    assert pounds == close(list(table["ypr.lb.whole"]), 5e-7)


@pytest.mark.parametrize("name", BAM)
def test_bam_static_spr(name):
    biology, _, own, theirs = bam(name)
    yearly = replace(biology, selectivity=np.array(list(own["f_at_age"].values())))
    assert static_spr(yearly) == close(list(theirs["static_spr"].values()), 5e-7)


@pytest.mark.parametrize("name", BAM)
def test_bam_reference_points(name):
    biology, curve, own, theirs = bam(name)
    found = {f"F{percent}": points.f_at_spr(biology, percent) for percent in (20, 30, 40)}
    for point, f in (found | {"Fmsy": f_msy(biology, curve)}).items():
        if theirs[point] == own["F_grid_max"]:
            assert f > theirs[point]
        else:
            assert f == close(theirs[point], 3.5e-4)


@pytest.mark.parametrize("name", BAM)
def test_bam_equilibrium(name):
    biology, curve, own, theirs = bam(name)
    state = equilibrium(biology, curve, theirs["Fmsy"])
    weighed = replace(biology, weight=np.array(own["weight_mt"]), f_before_spawning=0)
    found = {
        "msy.klb": state.yields.landings,
        "Dmsy.klb": state.yields.discards,
        "SSBmsy": state.ssb,
        "Rmsy": state.recruits,
        "Bmsy": state.recruits
        * ssb_per_recruit(replace(weighed, m_before_spawning=0), theirs["Fmsy"]),
        "SSB.F30": theirs["R.F30"] * ssb_per_recruit(biology, theirs["F30"]),
    }
    assert found == close({name: theirs[name] for name in found}, 1e-6)
