"""Length bins, age-length keys and the filling of their gaps."""

import json

import numpy as np
import pandas as pd
import pytest

from estimators.common.samples.keys import (
    KeyLayout,
    KeyParameters,
    Source,
    bin_numbers,
    make_keys,
    report_gaps,
)
from estimators.common.samples.multinomial import modelled_shares
from estimators.result import Result
from tests.support import outside_file


def fish(*rows):
    return pd.DataFrame(rows, columns=["year", "season", "length", "age", "count"]).assign(
        plus_age=float("nan")
    )


def test_a_length_on_an_edge_is_in_the_bin_that_starts_there():
    assert list(bin_numbers([0.3, 0.29, 0.7, 0.6], 0.1)) == [3, 2, 7, 6]


def test_a_gap_takes_the_narrowest_pool_that_has_its_bin():
    aged = fish((1, "a", 10, 1, 3), (1, "a", 10, 2.9, 1), (1, "b", 20, 2, 1), (2, "a", 30, 7, 1))
    measured = fish(*((1, "a", length, None, 1) for length in (10, 20, 30, 40)))
    given, result = KeyParameters(bin_width=10, plus_age=3, key_by="season"), Result()
    layout = KeyLayout.of(aged, measured, given, result)
    keys = make_keys(layout, layout.count_aged(aged), "pool")
    assert keys.shares[0, :3].tolist() == [[0.75, 0.25, 0], [0, 1, 0], [0, 0, 1]]
    assert list(keys.source[0]) == [0, Source.SAME_YEAR, Source.OTHER_YEARS, Source.MODEL]
    filled = report_gaps(result, layout, keys, layout.count_measured(measured), "the fish")
    assert filled.to_dict() == {1: 0.75}
    assert [w.code for w in result.warnings] == ["gaps-filled", "many-gaps", "key-from-other-years"]


@pytest.mark.parametrize("name", ["rock_bass", "snapper"])
def test_the_modelled_key_matches_nnet(name):
    peers = json.loads(outside_file("peers/samples/expected.json").read_text())
    peer = peers["age_length_key"][name]
    midpoints = np.array(peer["bins"]) + peer["width"] / 2
    shares = modelled_shares(np.array([peer["aged"]], float), midpoints)[0]
    assert shares == pytest.approx(np.array(peer["multinomial"]["key"]), abs=1e-5)


def test_the_model_gives_back_each_ages_count_however_sparse_or_large_the_key():
    rng = np.random.default_rng(1)
    aged = rng.poisson(rng.choice([0.01, 0.05, 1], (300, 1, 1)), (300, 12, 6)).astype(float)
    aged[::3] *= 1e5
    aged = aged[aged.any(axis=(1, 2))]
    expected = modelled_shares(aged, np.arange(12.0)) * aged.sum(axis=2, keepdims=True)
    assert expected.sum(axis=1) == pytest.approx(aged.sum(axis=1), rel=1e-3)
