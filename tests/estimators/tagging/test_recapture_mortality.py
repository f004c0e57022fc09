import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad

from estimators.errors import InputError
from estimators.simulation import scenarios
from tests.estimators.helpers import covered, file_input, run, tags_input
from tests.support import SEED_DATA

STUDY = {"start": "1990-10-01", "end": "1999-04-30", "m": 0.2}
POOL = ["1990-1991", "1998-1999"]


def grouper(**parameters):
    inputs = {"recoveries": file_input("tag-recoveries", "red-grouper/recoveries.csv")}
    return run("recapture-mortality", inputs, **STUDY, **parameters)


def published(variant):
    return pd.read_csv(SEED_DATA / "red-grouper/published-index.csv").query("variant == @variant")[
        "index"
    ]


def test_red_grouper_from_table_1():
    outcome = grouper(pool=POOL)
    assert list(outcome.values("z_star", column="year")) == list(range(1991, 1999))
    assert outcome.values("z_star") == pytest.approx(
        [1.080, 2.015, 1.738, 1.210, 1.195, 1.701, 3.728, 3.321], rel=0.01
    )
    assert outcome.values("index") == pytest.approx(
        [0.541, 1.008, 0.870, 0.605, 0.598, 0.851, 1.865, 1.662], rel=0.01
    )
    assert outcome.one("log_likelihood") == pytest.approx(-499.06, abs=0.05)
    assert outcome.one("events") == 627
    assert np.corrcoef(outcome.values("index"), published("all"))[0, 1] == pytest.approx(
        0.96, abs=0.005
    )
    assert outcome.codes == {"second-maximum"}


def test_red_grouper_with_a_random_walk():
    index = grouper(pool=POOL, sigma=0.1).values("index")
    assert index == pytest.approx(
        [0.773, 0.899, 0.888, 0.871, 0.927, 1.077, 1.269, 1.296], rel=0.01
    )
    assert np.corrcoef(index, published("sigma-0.1"))[0, 1] > 0.985


def test_without_pooling_the_boundary_wins():
    assert "not-identifiable" in grouper().codes


def test_filters_are_refused_for_a_table():
    with pytest.raises(InputError, match="min_days needs dated"):
        grouper(min_days=10)


@pytest.fixture(scope="module")
def tags():
    events = scenarios.recaptured_fish(np.random.default_rng(5), 400, 0.5)
    return tags_input(events.assign(length=10 * events.exact_age))


def test_the_likelihood_is_the_papers_integral(tags):
    outcome = run(
        "recapture-mortality",
        {"tags": tags},
        m=0.2,
        repeats="single",
        start="2001-01-01",
        end="2008-12-31",
    )
    f = outcome.values("z_star")
    edges = (
        pd.date_range("2001", "2009", freq="YS") - pd.Timestamp("2001")
    ).days.to_numpy() / 365.25

    def density(t, start):
        spent = np.clip(t, edges[:-1], edges[1:]) - np.clip(start, edges[:-1], edges[1:])
        return f[np.searchsorted(edges, t) - 1] * np.exp(-spent @ (f + 0.2))

    total = 0
    for _, own in tags.rows.groupby("tag"):
        days = sorted((own.date - pd.Timestamp("2001")).dt.days)
        if len(days) == 2 and days[1] > days[0]:
            start, seen = (days[0] + 1) / 365.25, (days[1] + 0.5) / 365.25
            total += np.log(
                density(seen, start)
                / quad(density, start, edges[-1], (start,), points=edges[edges > start])[0]
            )
    assert outcome.one("log_likelihood") == pytest.approx(total, rel=1e-8)


def test_the_filters_of_table_2_count_what_they_drop(tags):
    rows = tags.rows.sort_values(["tag", "date", "event"], ascending=[True, True, False])
    days = rows.groupby("tag").date.diff().dt.days
    times = days.groupby(rows.tag).transform("count")
    for parameters, expected in (
        ({"min_days": 30}, (days >= 30).sum()),
        ({"repeats": "single"}, ((days >= 1) & (times == 1)).sum()),
        ({"repeats": "first-last"}, (days.groupby(rows.tag).sum() >= 1).sum()),
        ({"length_below": 40}, ((days >= 1) & (rows.length.shift() < 40)).sum()),
    ):
        outcome = run("recapture-mortality", {"tags": tags}, m=0.2, **parameters)
        assert outcome.one("events") == expected
        assert "dropped" in outcome.codes


def test_a_year_without_recaptures_needs_pool_or_sigma(tags):
    is_2004 = (tags.rows.date.dt.year == 2004) & (tags.rows.event == "recapture")
    inputs = {"tags": tags_input(tags.rows[~is_2004])}
    outcome = run("recapture-mortality", inputs, m=0.2)
    assert 2004 not in outcome.values("z_star", column="year")
    assert "try pool or sigma): 2004" in outcome.messages
    assert len(run("recapture-mortality", inputs, m=0.2, sigma=0.3).values("z_star")) == 8


@pytest.mark.long
def test_simulated_truth_is_recovered_and_ignoring_truncation_biases_it_down():
    found = {"exact": [], "ignore": []}
    for seed in range(12):
        inputs = {
            "tags": tags_input(scenarios.recaptured_fish(np.random.default_rng(seed), 10_000))
        }
        for truncation, rows in found.items():
            rows.append(
                run(
                    "recapture-mortality", inputs, False, m=0.2, min_days=30, truncation=truncation
                ).rows("z_star")
            )
    bias = {
        name: np.mean([r.value / scenarios.Z_STAR for r in rows]) - 1
        for name, rows in found.items()
    }
    assert abs(bias["exact"]) < 0.03
    assert bias["ignore"] < -0.1
    assert np.mean([covered(rows, scenarios.Z_STAR) for rows in found["exact"]]) > 0.88
