"""The fully selected lengths of each year, and checks that they suit the method."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from estimators.assessment.mean_length.equations import Growth, equilibrium_z
from estimators.common.samples.fish import leave_out, named
from estimators.common.samples.keys import bin_numbers
from estimators.contract import Input
from estimators.errors import InputError
from estimators.result import Result, listed

SAMPLE = ["dataset", "year", "season", "sample"]
CLASSES_FOR_MODE = 6
NOTABLE_SHORTFALL, BY_CHANCE_SDS = 0.15, 3.0
NOTABLE_ROUNDING = 0.02
NOTABLE_CLUSTERING = 1.3


def warn_if_chosen_by_length(sources: Sequence[Input], result: Result) -> None:
    for source in sources:
        if source.attributes.get("sampling") != "by-length":
            continue
        is_aged = source.rows["age"].notna().groupby(source.rows["year"]).all()
        if is_aged.any():
            result.warn(
                "not-a-length-sample",
                f"In {listed(is_aged.index[is_aged])}, {named(source)} holds only aged fish, which "
                "were chosen by length. Their mean is not that of the catch. Give the lengths that "
                "they were chosen from.",
            )


def with_numbers_measured(fish: pd.DataFrame, result: Result) -> pd.DataFrame:
    """The fish with `measured`, which undoes any raising of `count`. It is NaN where not known."""
    samples = fish.assign(is_raised=fish["count"] % 1 > 0).groupby(SAMPLE, dropna=False)
    stated, total = samples["sample_size"].transform("max"), samples["count"].transform("sum")
    counted = total.mask(samples["is_raised"].transform("any"))
    if (is_assumed := fish["bin_width"].notna() & stated.isna() & counted.notna()).any():
        result.note(
            "no-sample-size",
            f"The numbers of {listed(fish['year'][is_assumed].unique())} have no sample_size, and "
            "were taken as fish measured. If they were raised, the errors are too small.",
        )
    return fish.assign(measured=fish["count"] * stated.fillna(counted) / total)


def fully_selected(fish: pd.DataFrame, l_c: float, result: Result) -> pd.DataFrame:
    """The fish at or above `l_c`, which must not cut a class of a length frequency."""
    edges = ((fish["length"] - l_c) / fish["bin_width"] - 0.5).dropna()
    if len(cut := edges[(edges - edges.round()).abs() > 1e-4]):
        first = fish.loc[cut.index[0]]
        edge = l_c + cut.iloc[0] % 1 * first["bin_width"]
        raise InputError(
            f"l_c is {l_c:g}, which is not the lower edge of a class of {first['dataset']}.",
            remedies=[{"parameters": {"l_c": float(f"{edge:.9g}")}}],
        )
    is_short = (fish["length"] - l_c).round(9) < 0
    if is_short.all():
        raise InputError(f"No fish reaches l_c, {l_c:g}. The longest is {fish['length'].max():g}.")
    kept = leave_out(fish, is_short, "they are shorter than l_c", result)
    result.drop("years", "no fish reaches l_c", sorted({*fish["year"]} - {*kept["year"]}))
    return kept


def yearly_means(fish: pd.DataFrame) -> pd.DataFrame:
    """Each year's `mean` length, its `se`, and the `size` of its sample."""
    year, count = fish["year"], fish["count"]
    total = count.groupby(year).sum()
    mean = (count * fish["length"]).groupby(year).sum() / total
    spread = (count * (fish["length"] - year.map(mean)) ** 2).groupby(year).sum() / total
    size = fish["measured"].groupby(year).sum().mask(fish["measured"].isna().groupby(year).any())
    se = np.sqrt(spread / (size - 1).where(size >= 2))
    return pd.DataFrame({"mean": mean, "se": se, "size": size})


def note_clustering(fish: pd.DataFrame, means: pd.DataFrame, result: Result) -> None:
    """Note where the fish of a trip are so alike that the errors of single fish are too small."""
    if fish["sample"].isna().any():
        return
    pull = fish["count"] * (fish["length"] - fish["year"].map(means["mean"]))
    of_samples = fish.assign(pull=pull).groupby(SAMPLE, dropna=False)[["pull", "count"]].sum()
    years = of_samples.assign(square=of_samples["pull"] ** 2, n=1).groupby("year").sum()
    years = years[years["n"] > 1]
    se = np.sqrt(years["square"] * years["n"] / (years["n"] - 1)) / years["count"]
    if len(years) and (ratio := (se / means["se"][years.index]).median()) > NOTABLE_CLUSTERING:
        result.note(
            "clustered",
            "The fish of one sample are alike, so the yearly errors, which take fish as "
            f"independent, are about {ratio:.1f} times too small.",
        )


def recorded_step(fish: pd.DataFrame) -> float:
    """The width of the widest class, or the least gap between lengths."""
    gaps = np.diff(np.unique(fish["length"].round(6)))
    return float(np.fmax(fish["bin_width"].max(), gaps.min() if len(gaps) else 1.0))


def note_rounding(fish: pd.DataFrame, mean: float, l_c: float, result: Result) -> None:
    """Note where lengths are so coarse that the fish recorded at `l_c` do not begin there."""
    step = recorded_step(fish)
    error = step / 2 / (mean - l_c)
    if error > NOTABLE_ROUNDING and np.isclose(fish["length"], l_c).any():
        result.note(
            "rounded-lengths",
            f"Lengths go in steps of {step:g}, which makes Z about {error:.0%} too high. If they "
            f"were rounded to the nearest, set l_c to {l_c - step / 2:g}. If they were rounded "
            "down, import them as a length-frequency.",
        )


def warn_if_below_mode(fish: pd.DataFrame, mean: float, growth: Growth, result: Result) -> None:
    """Warn where the fish just above `l_c` are not the commonest, and are too few for their Z.

    Where Z is below K, lengths pile up near L∞, and a high mode alone is no fault.
    """
    step, above = recorded_step(fish), fish["length"] - growth.l_c
    width = step * np.ceil(3 * (mean - growth.l_c) / CLASSES_FOR_MODE / step)
    counts = fish["count"].groupby(bin_numbers(above, width)).sum()
    mode, first = counts.idxmax(), counts.get(0, 0) / counts.sum()
    left = max(1 - width / (growth.l_inf - growth.l_c), 0)
    expected = 1 - left ** (equilibrium_z(mean, growth) / growth.k)
    chance = np.sqrt(expected * (1 - expected) / (fish["measured"].sum() or np.inf))
    if mode > 0 and expected - first > max(NOTABLE_SHORTFALL * expected, BY_CHANCE_SDS * chance):
        start = growth.l_c + mode * width
        result.warn(
            "below-mode",
            f"l_c is {growth.l_c:g}, but the commonest lengths are {start:g}–{start + width:g}. If "
            "shorter fish are not fully selected, Z is too low.",
            [{"parameters": {"l_c": float(f"{start:.9g}")}}],
        )


def note_peak(fish: pd.DataFrame, peak: float, growth: Growth, result: Result) -> None:
    """Say what Z would be from a peak above `l_c`, if the shortfall was too slight to warn of."""
    if round(peak - growth.l_c, 9) <= 0 or any(code == "below-mode" for code, _ in result.warnings):
        return
    z = []
    for start in (growth.l_c, peak):
        own = fish[(fish["length"] - start).round(9) >= 0]
        mean = np.average(own["length"], weights=own["count"])
        if not start < mean < growth.l_inf:
            return
        z.append(equilibrium_z(mean, growth._replace(l_c=start)))
    result.note(
        "below-mode",
        f"l_c is {growth.l_c:g}, and the commonest class starts at {peak:g}. Over all years, Z is "
        f"{z[0]:.3g} from l_c and {z[1]:.3g} from there.",
        [{"parameters": {"l_c": peak}}],
    )
