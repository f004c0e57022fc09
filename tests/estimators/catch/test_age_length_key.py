"""age-length-key, against FSA, fishmethods and nnet, and against sums by hand."""

import json

import numpy as np
import pandas as pd
import pytest

from estimators import registry
from estimators.errors import InputError
from tests.estimators.helpers import run
from tests.support import make_input, outside_file

CM = {"length_unit": "cm", "length_type": "fork"}


def samples(rows, name="fish", **attributes):
    rows = pd.DataFrame({"year": 2020, **rows})
    return make_input(
        "fish-samples", rows.assign(fish=rows.index.astype(str)), name, **CM | attributes
    )


def frequency(rows, **attributes):
    return make_input("length-frequency", {"year": 2020, **rows}, "port", **CM | attributes)


AGED = samples({"length": [10, 12, 14, 16, 22, 24], "age": [1, 1, 1, 2, 2, 3]})


@pytest.mark.parametrize("name", ["rock_bass", "snapper"])
def test_it_matches_fsa_fishmethods_and_nnet(name):
    peers = json.loads(outside_file("peers/samples/expected.json").read_text())
    peer = peers["age_length_key"][name]
    table = pd.read_csv(outside_file(f"peers/samples/{name}.csv"))
    fish = samples({"length": table.iloc[:, 0], "age": table["age"]})
    inputs = {"ages": fish, "lengths": fish}
    outcome = run("age-length-key", inputs, bin_width=peer["width"])
    assert outcome.values("proportion") == pytest.approx(peer["proportion"], rel=1e-6)
    assert outcome.values("proportion", column="se") == pytest.approx(peer["se"], rel=1e-6)
    assert outcome.values("mean_length") == pytest.approx(peer["mean_length"], rel=1e-6)
    assert not outcome.warned
    modelled = run("age-length-key", inputs, bin_width=peer["width"], gaps="model-all")
    assert modelled.values("proportion") == pytest.approx(peer["multinomial"]["proportion"], 1e-4)


def test_a_frequency_takes_the_ages_of_its_classes_and_serves_as_a_composition():
    lengths = frequency({"length": [10, 20], "number": [80, 20]}, bin_width=10)
    outcome = run("age-length-key", {"ages": AGED, "lengths": lengths})
    assert outcome.parameters["bin_width"] == 10
    assert outcome.values("proportion") == pytest.approx([0.6, 0.3, 0.1])
    variance = 0.8**2 * 0.75 * 0.25 / 3 + (0.8 * 0.15**2 + 0.2 * 0.6**2) / 100
    assert outcome.values("proportion", column="se")[0] == pytest.approx(np.sqrt(variance))
    served = registry.load("age-length-key").serves_as["age-composition"]("key", outcome.past)
    assert list(served.rows["frequency"]) == pytest.approx([0.6, 0.3, 0.1])
    assert set(served.rows["sample_size"]) == {outcome.one("effective_sample_size")}


def test_raised_numbers_are_no_sample_size():
    def outcome(**rows):
        lengths = frequency({"length": [10, 20], **rows}, bin_width=10)
        return run("age-length-key", {"ages": AGED, "lengths": lengths})

    counted, raised = outcome(number=[8, 2]), outcome(number=[8000, 2000], sample_size=10)
    assert raised.values("proportion", column="se") == pytest.approx(
        counted.values("proportion", column="se")
    )
    assert outcome(number=[0.8, 0.2]).warned == {"no-sample-size"}


def test_a_class_that_straddles_bins_is_spread_over_them():
    lengths = frequency({"length": [160], "number": [80]}, bin_width=80, length_unit="mm")
    outcome = run("age-length-key", {"ages": AGED, "lengths": lengths}, bin_width=10)
    assert outcome.values("proportion") == pytest.approx([0.375, 0.375, 0.25])
    assert "classes-split" in outcome.codes


def test_fish_chosen_by_length_are_no_length_sample():
    chosen = samples(AGED.rows[["length", "age"]], sampling="by-length")
    outcome = run("age-length-key", {"ages": chosen, "lengths": chosen}, bin_width=10)
    assert outcome.warned == {"lengths-not-random"}


def test_one_fleets_lengths_take_the_key_of_all():
    lengths = samples({"length": [11, 21], "fleet": ["trawl", "line"]}, "port")
    inputs = {"ages": AGED, "lengths": lengths}
    outcome = run("age-length-key", inputs, bin_width=10, fleet="line")
    assert list(outcome.values("proportion")) == [0, 0.5, 0.5]
    with pytest.raises(InputError, match="line, trawl"):
        run("age-length-key", inputs, fleet="seine")
