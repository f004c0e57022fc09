import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from estimators.common.fitting.loess import loess
from estimators.errors import InputError
from tests.estimators.helpers import file_input, run
from tests.support import SEED_DATA, make_input, outside_file

NORTH = SEED_DATA / "red-drum-north"


@pytest.fixture
def red_drum():
    return {
        "catch": file_input("catch-at-age", NORTH / "harvest-at-age.csv"),
        "tagging_f": file_input(
            "tagging-f", NORTH / "tagging-f.csv", attributes={"release_mortality": 0.1}
        ),
        "natural_mortality": file_input("natural-mortality", NORTH / "m-workshop.csv"),
    }


def cells_within_table_3(inputs, **parameters):
    def abundance(shift):
        rates = inputs["tagging_f"].rows
        moved = make_input(
            "tagging-f", rates.assign(f=rates.f + shift, f_adjusted=rates.f_adjusted + shift)
        )
        return (
            run("tagging-abundance", inputs | {"tagging_f": moved}, **parameters)
            .matrix("n")
            .to_numpy()
        )

    published = pd.read_csv(NORTH / "published-tagging-n.csv", index_col=0).to_numpy()
    return (published >= abundance(0.0005) * 0.9995) & (published <= abundance(-0.0005) * 1.0005)


def test_table_3_lies_within_the_rounding_of_f(red_drum):
    assert cells_within_table_3(red_drum).sum() == 88


def test_the_m_in_the_papers_text_does_not_give_table_3(red_drum):
    assert cells_within_table_3(red_drum, m=[0.2, 0.13, 0.12, 0.07])[:, 2].sum() == 2


def test_table_4(red_drum):
    outcome = run("tagging-abundance", red_drum)
    published = pd.read_csv(NORTH / "published-tagging-n-cv.csv", index_col=0).to_numpy()
    assert np.allclose(outcome.matrix("n", column="se") / outcome.matrix("n"), published[:, :4])
    total_cv = outcome.values("n_total", column="se") / outcome.values("n_total")
    assert np.abs(total_cv - published[:, 4]).max() < 0.003


def test_selectivity_rebuilds_table_4(red_drum):
    inputs = red_drum | {"selectivity": file_input("selectivity", NORTH / "selectivity.csv")}
    outcome = run("tagging-abundance", inputs)
    published = pd.read_csv(NORTH / "published-tagging-n-cv.csv", index_col=0).to_numpy()
    assert np.allclose(
        outcome.matrix("n", column="se") / outcome.matrix("n"), published[:, :4], atol=5e-4
    )


def test_reference_values_and_the_papers_check_on_itself(red_drum):
    outcome = run("tagging-abundance", red_drum)
    assert outcome.matrix("n").loc[1983].tolist() == pytest.approx(
        [205275.7, 68333.2, 8121.7, 37474.8], abs=0.06
    )
    z = outcome.matrix("z_cohort")
    assert list(z.columns) == [1, 2]
    assert z.loc[[1983, 1992, 1993, 1994], 1].tolist() == pytest.approx(
        [0.9077, -1.868, -1.239, -2.912], abs=6e-4
    )
    f = outcome.matrix("f_cohort").mean()
    assert f.tolist() == pytest.approx([-0.14, 0.70], abs=0.005)
    assert (f - outcome.matrix("f_discrepancy").mean()).tolist() == pytest.approx(
        [0.74, 1.40], abs=0.005
    )
    assert outcome.codes == {"negative-mortality"}


def test_release_mortality_rescales_the_deaths_after_release(red_drum):
    cells = [
        run("tagging-abundance", red_drum, release_mortality=rate).matrix("n").loc[1994, 2]
        for rate in (None, 0.08)
    ]
    assert cells == pytest.approx([81695.4, 80641.9], abs=0.06)


def test_loess_matches_r():
    peer = pd.read_csv(outside_file("peers/loess.csv")).query(
        "surface == 'direct_exact_statistics'"
    )
    smooth = loess(peer.x.to_numpy(), peer.y.to_numpy())
    assert np.allclose(smooth.fit, peer.fit, rtol=1e-9)
    assert np.allclose(smooth.se, peer.se, rtol=1e-9)
    assert smooth.degrees_of_freedom == pytest.approx(peer.df.iloc[0])


def test_inverted_and_bootstrap_agree_and_are_narrower_at_high_f(red_drum):
    limits = {}
    for interval in ("normal", "inverted", "bootstrap"):
        outcome = run("tagging-abundance", red_drum, interval=interval, replicates=20000)
        limits[interval] = outcome.rows("n")[["lower", "upper"]].to_numpy()
    assert np.allclose(limits["inverted"], limits["bootstrap"], rtol=0.03)
    assert np.diff(limits["inverted"][1]) < np.diff(limits["normal"][1]) / 3


def test_a_zero_f_drops_its_cell_and_that_years_total(red_drum):
    red_drum["tagging_f"].rows.loc[0, ["f", "f_adjusted"]] = 0.0
    outcome = run("tagging-abundance", red_drum)
    assert len(outcome.rows("n")) == 87
    assert 1983 not in outcome.values("n_total", column="year")
    assert "F is zero: 1983 age 1" in outcome.messages


def test_plus_age_sums_the_abundances(red_drum):
    whole, pooled = (
        run("tagging-abundance", red_drum, plus_age=age).matrix("n") for age in (None, 3)
    )
    assert np.allclose(pooled[3], whole[3] + whole[4])


def test_refusals(red_drum):
    short_m = make_input("natural-mortality", {"age": [1, 2], "m": [0.2, 0.1]})
    with pytest.raises(InputError, match="M in 'default' is missing for 1983 age 3"):
        run("tagging-abundance", red_drum | {"natural_mortality": short_m})
    with pytest.raises(InputError, match="needs a tag-return run"):
        run("tagging-abundance", red_drum, interval="covariance")
    total = make_input("catch-at-age", red_drum["catch"].rows, component="total")
    with pytest.raises(InputError, match="kept catch"):
        run("tagging-abundance", red_drum | {"catch": total})


@settings(max_examples=25)
@given(
    n=st.floats(10, 1e8),
    f=st.floats(0.001, 4),
    after_release=st.floats(0, 1),
    m=st.floats(0, 1),
    multiplier=st.sampled_from([1.0, 1000.0]),
)
def test_the_catch_equation_is_inverted(n, f, after_release, m, multiplier):
    z = f + after_release + m
    cell = {"year": [2000], "age": [1]}
    inputs = {
        "catch": make_input(
            "catch-at-age",
            cell | {"number": n * f / z * (1 - np.exp(-z)) / multiplier},
            multiplier=multiplier,
        ),
        "tagging_f": make_input("tagging-f", cell | {"f": f, "f_adjusted": f + after_release}),
    }
    assert run("tagging-abundance", inputs, m=m).one("n") == pytest.approx(n)


def test_a_release_mortality_with_no_f_adjusted_replays_and_warns():
    cell = {"year": [2001], "age": [1]}
    inputs = {
        "catch": make_input("catch-at-age", cell | {"number": [100.0]}),
        "tagging_f": make_input("tagging-f", cell | {"f": [0.3]}, release_mortality=0.1),
    }
    outcome = run("tagging-abundance", inputs, replay=True, m=0.2)
    assert outcome.one("n") == pytest.approx(100 * 0.5 / (0.3 * (1 - np.exp(-0.5))))
    assert "no-release-deaths" in outcome.codes
