"""The simulated fishery that is sampled by trip."""

import numpy as np
import pytest

from estimators.simulation.fishery_samples import mean_weights, simulate_fishery


def test_a_large_sample_has_the_ages_and_weights_of_the_true_catch():
    fishery = simulate_fishery(np.random.default_rng(1), 1, trips=2000, aged_per_class=10**6)
    trawled = fishery.fish[fishery.fish["fleet"] == "trawl"]
    catch = fishery.stock.catch("trawl")[0]
    shares = trawled["age"].value_counts(normalize=True).sort_index()
    assert shares.iloc[:6].to_numpy() == pytest.approx(catch[:6] / catch.sum(), abs=0.01)
    weights = trawled.groupby("age")["weight"].mean()
    assert weights.iloc[:6].to_numpy() == pytest.approx(mean_weights()[:6], rel=0.03)


def test_no_more_than_the_quota_of_a_length_class_is_aged():
    fish = simulate_fishery(np.random.default_rng(1), 2).fish
    classes = fish.groupby(["year", fish["length"] // 2])["age"]
    assert (classes.count() == classes.size().clip(upper=10)).all()
