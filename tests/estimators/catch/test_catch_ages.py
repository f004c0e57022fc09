"""catch-ages, against catchR and R's boot, sums by hand, and simulated fisheries."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from estimators.errors import InputError
from estimators.simulation.fishery_samples import simulate_fishery
from tests.estimators.helpers import covered, run
from tests.support import make_input, outside_file

STATED = {"length_unit": "cm", "length_type": "fork", "unit": "kg", "weight_type": "whole"}


def samples(rows, name="fish", **attributes):
    rows = pd.DataFrame(rows)
    rows = rows.assign(fish=rows.index.astype(str))
    return make_input("fish-samples", rows, name, **STATED | attributes)


def landings(rows, name="landed", **attributes):
    return make_input("landings", rows, name, **{"unit": "kg", "weight_type": "whole"} | attributes)


def catch_ages(fish, landed, replicates=0, **parameters):
    inputs = {"ages": fish, "lengths": fish, "landings": landed}
    return run("catch-ages", inputs, replay=replicates < 100, replicates=replicates, **parameters)


def cvs(outcome, quantity="number"):
    return outcome.values(quantity, column="se") / outcome.values(quantity)


@pytest.fixture(scope="module")
def peers():
    return json.loads(outside_file("peers/samples/expected.json").read_text())["catch_at_age"]


def haddock(is_by_sample=True):
    names = {"quarter": "season", "gear": "fleet", "length_cm": "length", "weight_kg": "weight"}
    fish, landed = (
        pd.read_csv(outside_file(f"peers/samples/haddock_{name}.csv"), dtype={"quarter": str})
        .rename(columns=names | {"sample_landed_kg": "sample_weight"})
        for name in ("fish", "landings")
    )  # fmt: skip
    fish["sample"] = (fish["sample"] if is_by_sample else fish.index).astype(str)
    # Every landing's weight is of whole fish, though its sampled fish may be gutted.
    fish["sample_weight"] /= np.where(fish["weight_type"] == "gutted", 1.14, 1)
    by_type = [
        samples(own.drop(columns="weight_type"), name, weight_type=name)
        for name, own in fish.groupby("weight_type")
    ]
    return by_type, landings(landed)


HADDOCK = {"bin_width": 0.5, "plus_age": 10, "whole_per_gutted": 1.14}


@pytest.mark.parametrize(
    ("case", "parameters"),
    [
        ("year_key", {}),
        ("year_key_raised", {"raise_samples": True}),
        ("quarter_keys", {"key_by": "season", "gaps": "pool"}),
    ],
)
def test_haddock_match_catchr(peers, case, parameters):
    peer, outcome = peers["haddock"][case], catch_ages(*haddock(), **HADDOCK, **parameters)
    assert outcome.values("number") == pytest.approx(peer["number"], rel=1e-6)
    assert outcome.values("weight") == pytest.approx(peer["mean_weight"], rel=1e-6)
    assert outcome.one("landed_weight") == pytest.approx(peer["sum_of_products"])
    filled = outcome.one("filled_share") * outcome.one("number_total")
    assert filled == pytest.approx(peer.get("number_from_filled_bins", 0), rel=1e-6)
    assert "2018 gillnet 3, 2018 gillnet 4, 2018 longline 3." in outcome.messages


@pytest.mark.parametrize("case", ["whole_samples", "single_fish"])
def test_haddock_cvs_match_boot(peers, case):
    peer = peers["haddock"]["bootstrap"][case]
    outcome = catch_ages(*haddock(case == "whole_samples"), 1000, **HADDOCK)
    assert cvs(outcome) == pytest.approx(peer["cv"], rel=0.1)
    assert cvs(outcome, "number_total") == pytest.approx(peer["cv_total"], rel=0.1)


def test_with_no_samples_the_errors_are_those_of_fishmethods_formula():
    peers = json.loads(outside_file("peers/samples/expected.json").read_text())
    table = pd.read_csv(outside_file("peers/samples/snapper.csv"))
    fish = samples({"year": 2020, "length": table["length_cm"], "age": table["age"]})
    outcome = catch_ages(fish, landings({"year": [2020], "number": 1}), 2000, bin_width=1)
    errors = outcome.values("number", column="se")
    assert errors == pytest.approx(peers["age_length_key"]["snapper"]["se"], rel=0.1)
    assert outcome.warned == {"no-samples"}


@pytest.mark.parametrize(
    ("case", "gaps"),
    [("gaps_by_model", "model"), ("all_by_model", "model-all"), ("gaps_by_all_years", "pool")],
)
def test_sablefish_match_catchr_and_nnet(peers, case, gaps):
    fish = pd.read_csv(outside_file("peers/samples/sablefish_fish.csv"))
    fish = fish.rename(columns={"fork_length_cm": "length", "weight_kg": "weight"})
    landed = pd.read_csv(outside_file("peers/samples/sablefish_landings.csv"))
    outcome = catch_ages(
        samples(fish[["year", "length", "weight", "age"]]),
        landings(landed.rename(columns={"weight_t": "weight"}), unit="t"),
        bin_width=2,
        plus_age=20,
        gaps=gaps,
    )
    for year in landed["year"]:
        peer = peers["sablefish"][str(year)][case]
        numbers = outcome.matrix("number").loc[year, peer["ages"]].to_numpy()
        assert numbers == pytest.approx(peer["number"], rel=1e-4)
        weights = outcome.matrix("weight").loc[year, peer["ages"]].to_numpy()[numbers > 0]
        assert weights == pytest.approx(np.array(peer["mean_weight"], float)[numbers > 0], 1e-4)
    assert ("key-from-other-years" in outcome.warned) == (gaps == "pool")


# Weight is L³/1000 exactly, so these four fish weigh 1 + 1 + 8 + 27 = 37 kg.
FOUR = {"year": 2020, "length": [10, 10, 20, 30], "weight": [1, 1, 8, 27], "age": [1, 2, 2, 4]}
TRAWLED = samples(FOUR | {"fleet": "trawl", "season": "Q1", "sample": "a"})


@pytest.mark.parametrize(
    ("landed", "parameters"),
    [
        (landings({"year": [2020], "weight": 3700}), {}),
        (landings({"year": [2020], "weight": 3.7}, unit="t"), {}),
        (landings({"year": [2020], "number": 0.4, "weight": 3700}, multiplier=1000), {}),
        (
            landings({"year": [2020], "weight": 2960}, weight_type="gutted"),
            {"whole_per_gutted": 1.25},
        ),
        (
            make_input(
                "annual-catch", {"year": [2020], "weight": 3700}, unit="kg", weight_type="whole"
            ),
            {},
        ),
    ],
)
def test_landings_in_any_measure_give_the_same_fish(landed, parameters):
    outcome = catch_ages(TRAWLED, landed, **parameters)
    assert outcome.values("number") == pytest.approx([100, 200, 0, 100])
    assert outcome.values("weight") == pytest.approx([1, 4.5, 15.75, 27])
    assert outcome.one("landed_weight") == pytest.approx(3700)
    assert not outcome.warned


@pytest.mark.parametrize(
    ("landed", "message"),
    [
        (landings({"year": [2020], "weight": 1}, unit=None), "'landed' state no unit"),
        (landings({"year": [2020], "weight": 1}, multiplier=1000), "have only weights"),
        (landings({"year": [2020], "weight": 1}, weight_type="gutted"), "gutted"),
        (landings({"year": [2019], "weight": 1}), "No year has both"),
        (landings({"year": 2020, "fleet": ["trawl", "line"], "weight": 1}), "of 2020 line"),
        ([landings({"year": [2020], "weight": 1}, name) for name in "ab"], "twice"),
    ],
)
def test_landings_that_cannot_be_raised_are_refused(landed, message):
    with pytest.raises(InputError, match=message):
        catch_ages(TRAWLED, landed)


@pytest.mark.parametrize(
    ("rows", "code"),
    [
        ({"year": [2020], "number": 400, "weight": 37}, "landed-weight"),
        ({"year": [2019, 2020], "weight": 37}, "dropped"),
        ({"year": 2020, "fleet": ["trawl", None], "weight": 37}, "catch-overlap"),
        ({"year": 2020, "season": ["Q1", "Q2"], "weight": 37}, "borrowed-lengths"),
        ({"year": [2020, 2021], "fleet": ["trawl", "line"], "weight": [37, 0]}, "missing-catch"),
    ],
)
def test_doubtful_landings_are_warned_of(rows, code):
    assert catch_ages(TRAWLED, landings(rows)).warned == {code}


@pytest.mark.parametrize("lender", ["trawl", "all"])
def test_a_fleet_borrows_lengths_only_as_told_and_the_share_is_given(lender):
    landed = landings({"year": 2020, "fleet": ["trawl", "line", "pot"], "weight": [3515, 185, 0]})
    outcome = catch_ages(TRAWLED, landed, lengths_from={"line": lender})
    assert outcome.values("number", "line") == pytest.approx([5, 10, 0, 5])
    assert outcome.one("number_total") == pytest.approx(400)
    assert outcome.one("borrowed_share") == pytest.approx(0.05)
    assert "borrowed-lengths" in outcome.codes - outcome.warned


def test_the_share_of_converted_lengths_is_given():
    total = samples({"year": [2020], "length": 22}, "total", length_type="total")
    inputs = {"ages": TRAWLED, "lengths": [TRAWLED, total]}
    inputs["landings"] = landings({"year": [2020], "weight": 45})
    with pytest.raises(InputError, match="total lengths"):
        run("catch-ages", inputs)
    outcome = run("catch-ages", inputs, replicates=0, length_type="fork", length_line=(-2, 1))
    assert outcome.values("number") == pytest.approx([1, 3, 0, 1])
    assert outcome.one("converted_share") == pytest.approx(0.2)


def test_one_sample_warns_and_leaves_only_the_landings_cv():
    outcome = catch_ages(TRAWLED, landings({"year": [2020], "weight": 37, "cv": 0.2}), 20)
    assert cvs(outcome, "number_total") == pytest.approx(0.2)
    assert outcome.warned == {"one-sample"}


def test_landed_numbers_need_no_weights():
    fish = samples(FOUR | {"weight": np.nan})
    outcome = catch_ages(fish, landings({"year": [2020], "number": 8}), 20)
    assert list(outcome.values("number")) == [2, 4, 0, 2]
    assert outcome.rows("weight").empty


def test_a_slip_in_one_length_or_weight_is_warned_of():
    fishery, _, landed = simulated(3, years=1, trips=6)
    weighed = fishery.fish["weight"].notna()
    for column, row, factor in (
        ("length", (~weighed).idxmax(), 10),
        ("weight", weighed.idxmax(), 1000),
    ):
        fish = fishery.fish.copy()
        fish.loc[row, column] *= factor
        assert catch_ages(samples(fish), landed).warned == {"outlier"}


def simulated(seed, **design):
    fishery = simulate_fishery(np.random.default_rng(seed), **design)
    return fishery, samples(fishery.fish, sampling="by-length"), landings(fishery.landings)


@pytest.mark.parametrize("has_samples", [True, False])
def test_the_sums_close_and_the_order_of_the_rows_changes_nothing(has_samples):
    fishery, fish, landed = simulated(1, years=2, trips=6)
    if not has_samples:
        fish = replace(fish, rows=fish.rows.assign(sample=None))
    outcome = catch_ages(fish, landed, 10, plus_age=8)
    for fleet, own in fishery.landings.groupby("fleet"):
        products = outcome.matrix("number", fleet) * outcome.matrix("weight", fleet)
        assert products.sum(axis=1).to_numpy() == pytest.approx(own["weight"].to_numpy())
    by_fleet = outcome.values("number", "trawl") + outcome.values("number", "line")
    assert outcome.values("number") == pytest.approx(by_fleet)
    fish, landed = (replace(s, rows=s.rows.sample(frac=1, random_state=1)) for s in (fish, landed))
    shuffled = catch_ages(fish, landed, 10, plus_age=8)
    pd.testing.assert_frame_equal(shuffled.estimates, outcome.estimates, rtol=1e-7)


def test_a_frequency_by_sample_gives_what_its_fish_do():
    fishery, _, landed = simulated(2, years=1, trips=6)
    trawled = fishery.fish.query("fleet == 'trawl'").eval("length = length // 2 * 2 + 1")
    table = trawled.eval("length = length - 1").value_counts(["year", "sample", "length"])
    lengths = make_input(
        "length-frequency",
        table.rename("number").reset_index(),
        fleet="trawl",
        length_unit="cm",
        length_type="fork",
        bin_width=2,
    )
    fish, settings = samples(trawled), {"fleet": "trawl", "bin_width": 2, "replicates": 10}
    ours = run("catch-ages", {"ages": fish, "lengths": lengths, "landings": landed}, **settings)
    single = catch_ages(fish, landed, **settings)
    assert ours.values("number") == pytest.approx(single.values("number"))
    assert cvs(ours, "number_total") == pytest.approx(cvs(single, "number_total"))


@pytest.mark.long
def test_over_200_fisheries_the_catch_is_unbiased_and_its_intervals_cover():
    ratios, hits, alarms = [], [], 0
    for seed in range(200):
        fishery, fish, landed = simulated(seed, years=1)
        outcome = catch_ages(fish, landed, 100, plus_age=8, bin_width=2)
        rows, truth = outcome.rows("number").query("2 <= age <= 6"), fishery.catch(8)[0, 1:6]
        ratios.append(rows["value"].to_numpy() / truth)
        hits.append(covered(rows, truth))
        alarms += bool(outcome.warned)
    bias, coverage = np.mean(ratios, axis=0) - 1, np.mean(hits, axis=0)
    assert np.abs(bias).max() < 0.02
    assert coverage.min() >= 0.9 and coverage.max() <= 0.98
    assert alarms == 0


def two_fleets():
    """A trawl lands 1,000 fish of 20.5 cm, and a line lands 100 of 40.5 cm."""
    rows = pd.DataFrame({"year": 2020, "length": [20.5, 30.5, 40.5], "age": [1.0, 2, 3]})
    fish = samples(rows.assign(weight=1e-5 * rows["length"] ** 3))
    landed = [100 * 1e-5 * 40.5**3, 1000 * 1e-5 * 20.5**3]
    return fish, landings({"year": 2020, "fleet": ["line", "trawl"], "weight": landed})


def frequency(name, length, **attributes):
    rows = {"year": [2020], "length": [float(length)], "number": [50.0]}
    stated = {"length_unit": "cm", "length_type": "fork", "bin_width": 1.0}
    return make_input("length-frequency", rows, name, **stated | attributes)


def test_lengths_with_no_fleet_are_first_asked_for_one():
    fish, landed = two_fleets()
    line, trawl = frequency("line", 40, fleet="line"), frequency("trawl", 20, fleet="trawl")

    def raised(*lengths, **given):
        inputs = {"ages": fish, "lengths": list(lengths), "landings": landed}
        return run("catch-ages", inputs, replicates=0, bin_width=1, **given)

    sound = raised(line, trawl)
    assert (list(sound.values("number")), sound.warned) == (pytest.approx([1000, 0, 100]), set())
    for given in ({}, {"fleet": "line"}):
        with pytest.raises(InputError, match=r"Give a fleet.*length-frequency 'line'.*borrow"):
            raised(frequency("line", 40), frequency("trawl", 20), **given)
    beside = raised(line, trawl, frequency("more", 30))
    assert beside.warned == {"dropped"} and "length-frequency 'more'" in beside.messages


def test_a_type_that_is_not_stated_names_its_kind_of_dataset():
    fish, landed = two_fleets()
    bare = make_input("landings", landed.rows.assign(fleet=None)[:1], "default", unit="kg")
    words = catch_ages(fish, bare).messages
    assert "not stated for landings 'default'" in words and "as whole or gutted" in words


def test_a_plus_group_in_the_samples_needs_one_in_the_key():
    fish, _ = two_fleets()
    pooled, landed = samples(fish.rows, last_age=3), landings({"year": [2020], "number": [30.0]})
    for given in ({}, {"plus_age": 4}):
        with pytest.raises(InputError, match="plus group") as refusal:
            catch_ages(pooled, landed, **given)
        assert refusal.value.remedies == [{"parameters": {"plus_age": 3}}]
    assert catch_ages(pooled, landed, plus_age=2).values("number") == pytest.approx([10, 20])


def test_a_mistyped_length_that_tilts_the_curve_is_warned_of():
    rng = np.random.default_rng(1)
    length = rng.normal(55, 10, 5000).clip(20)
    rows = pd.DataFrame({"year": 2020, "length": length, "age": length // 15})
    rows["weight"] = 1e-5 * length**3 * rng.lognormal(0, 0.1, 5000)
    landed = landings({"year": [2020], "weight": [1e6]})
    assert "outlier" not in catch_ages(samples(rows), landed).warned
    rows.loc[rows["length"].idxmax(), "length"] /= 10
    assert "outlier" in catch_ages(samples(rows), landed).warned
