"""The groups of fish that a curve is fitted to, and their summary for a figure."""

from collections.abc import Callable, Iterator
from typing import Literal, TypeVar

import numpy as np
import pandas as pd

from estimators.common.samples.fish import FISH_SAMPLES, leave_out, named
from estimators.contract import Inputs, Role
from estimators.errors import FitError, InputError
from estimators.result import Result, listed

Sex = Literal["female", "male", "all"]
SAMPLES = Role("samples", "the measured fish", (FISH_SAMPLES,), takes_several=True)
MOST_CLASSES = 40
CURVE_POINTS = 81

FitT = TypeVar("FitT")


def of_sex(fish: pd.DataFrame, sex: Sex, result: Result) -> pd.DataFrame:
    """The fish of one sex, or all of them."""
    if sex == "all":
        return fish
    if not (fish["sex"] == sex).any():
        raise InputError(
            f"None of these fish is known to be {sex}.", remedies=[{"parameters": {"sex": "all"}}]
        )
    return leave_out(fish, fish["sex"] != sex, f"they are not known to be {sex}", result)


def fits_by_sex(
    fish: pd.DataFrame, by_sex: bool, fit: Callable[[pd.DataFrame], FitT], result: Result
) -> Iterator[tuple[str | None, pd.DataFrame, FitT]]:
    """The fit to all the fish, and then on request to each sex, with the sex and its fish."""
    yield None, fish, fit(fish)
    if not by_sex:
        return
    if fish["sex"].isna().all():
        raise InputError("by_sex is set, but none of these fish has a sex.")
    unsexed = fish["count"][fish["sex"].isna()].sum()
    result.note(
        "by-sex",
        "Other runs take the fit to all the fish together"
        + (f", which alone includes the {unsexed:,.0f} of unknown sex." if unsexed else "."),
    )
    for sex, own in fish.groupby("sex"):
        try:
            yield str(sex), own, fit(own)
        except (FitError, InputError) as error:
            result.warn("dropped", f"There is no fit for {sex} fish. {error}")


def for_sex(sex: str | None) -> str:
    """The words that tell which fit a message is about."""
    return f" for {sex} fish" if sex else ""


def counted(fish: pd.DataFrame, *columns: str) -> list[np.ndarray]:
    """Each distinct set of values, and last its count. The order of the rows leaves no trace."""
    table = fish.groupby(list(columns))["count"].sum().reset_index()
    return [table[name].to_numpy(float) for name in table]


def class_means(x: np.ndarray, y: np.ndarray, count: np.ndarray) -> pd.DataFrame:
    """The fish in a few classes of x: `count`, the means `x` and `y`, and `least` and `most` y."""
    is_few = len(np.unique(x)) <= MOST_CLASSES
    classes = (
        x if is_few else np.minimum((x - x.min()) / np.ptp(x) * MOST_CLASSES // 1, MOST_CLASSES - 1)
    )
    table = pd.DataFrame({"count": count, "x": x * count, "y": y * count}).groupby(classes).sum()
    ranges = pd.Series(y).groupby(classes).agg(least="min", most="max")
    return table.assign(x=table["x"] / table["count"], y=table["y"] / table["count"]).join(ranges)


def along(x: np.ndarray) -> np.ndarray:
    """The places at which a curve is stored, from the least x to the greatest."""
    return np.linspace(x.min(), x.max(), CURVE_POINTS)


def add_with_interval(
    result: Result, quantity: str, value: float, se: float, z_score: float, sex: str | None = None
) -> None:
    result.add(
        quantity, value, se=se, lower=value - z_score * se, upper=value + z_score * se, sex=sex
    )


def report_sampling(inputs: Inputs, result: Result) -> None:
    """Warn of aged fish that were chosen by length, which misstate the fish of each age."""
    chosen, unclear = [], []
    for source in inputs.all(SAMPLES.name):
        is_aged, sampling = source.rows["age"].notna(), source.attributes.get("sampling")
        if is_aged.any() and sampling == "by-length":
            chosen.append(named(source))
        elif is_aged.any() and not is_aged.all() and not sampling:
            unclear.append(named(source))
    if chosen:
        result.warn(
            "chosen-by-length",
            f"The aged fish of {listed(chosen)} were chosen by length. They hold too many of the "
            "shortest and longest fish of each age, which biases a curve against age.",
        )
    if unclear:
        result.note(
            "chosen-by-length",
            f"Only some fish of {listed(unclear)} were aged, and they were taken for a random "
            "sample. The dataset's attribute sampling says whether they were.",
        )
