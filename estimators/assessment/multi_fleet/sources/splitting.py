"""Inputs that hold several fleets, as one dataset for each fleet."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from estimators import registry
from estimators.contract import Input, PastRun
from estimators.errors import InputError

KEY = ["year", "age", "is_plus"]
AsInput = Callable[[str, PastRun], Input]


def by_fleet(source: Input) -> Iterator[Input]:
    """An input as datasets of one fleet each. Their attributes count as read."""
    source = replace(source, attributes=dict(source.attributes))
    if source.kind == "landings":
        yield from _of_landings(source)
    elif source.kind == "catch-at-age" and (as_weights := _way_to_weights(source)):
        yield from _of_weighed_run(source, as_weights)
    else:
        yield source


def _way_to_weights(source: Input) -> AsInput | None:
    """How a run serves as weights at age, if its estimator declares that it can."""
    if source.run is None or not registry.is_installed(source.run.estimator):
        return None
    return registry.load(source.run.estimator).serves_as.get("weight-at-age")


def _of_landings(source: Input) -> Iterator[Input]:
    """Each fleet's yearly landings. A season with no amount leaves its year's total unknown."""
    for fleet, rows in source.rows.groupby(source.rows["fleet"].fillna("")):
        years = rows.groupby("year")
        totals = years[["number", "weight"]].sum().mask(years[["number", "weight"]].agg(_has_gap))
        amount = rows["weight"].fillna(rows["number"])
        variance = ((amount * rows["cv"]) ** 2).groupby(rows["year"]).sum(skipna=False)
        totals["cv"] = np.sqrt(variance) / amount.groupby(rows["year"]).sum()
        attributes = {**source.attributes, "fleet": fleet or None, "component": "harvest"}
        name = f"{source.name}, {fleet}" if fleet else source.name
        yield Input(name, "annual-catch", totals.reset_index(), attributes)


def _has_gap(amounts: pd.Series) -> bool:
    return bool(amounts.isna().any())


def _of_weighed_run(source: Input, as_weights: AsInput) -> Iterator[Input]:
    """Each fleet's numbers at age in a run such as catch-ages, with weights and landed weight."""
    assert source.run is not None
    estimates = source.run.estimates[source.run.estimates["year"].isin(source.rows["year"])]
    numbers = estimates[estimates["quantity"] == "number"]
    is_of_fleet = numbers["fleet"].notna()
    fleets = sorted(set(numbers["fleet"][is_of_fleet]))
    if fleets and not np.isclose(*numbers.groupby(is_of_fleet)["value"].sum()):
        raise InputError(
            f"Some landings of the run '{source.name}' have a fleet and some have none. Give "
            "each row of the landings its fleet, and run it again."
        )
    stated = {}
    for attribute in ("fleet", "component"):
        found = {getattr(part, attribute) for part in source.made_from}
        stated[attribute] = found.pop() if len(found) == 1 else source.attributes.get(attribute)
    stated["component"] = stated["component"] or "harvest"
    is_weighed = (estimates["quantity"] == "weight").any()
    for fleet in fleets or [None]:
        own = estimates[estimates["fleet"] == fleet if fleet else estimates["series"].isna()]
        name = f"{source.name}, {fleet}" if fleet else source.name
        attributes = stated | {"fleet": fleet or stated["fleet"]}
        yield Input(name, source.kind, _rows(own, "number"), attributes, source.run)
        if not is_weighed:
            continue
        # An age that a fleet did not land in a year weighs what it does in the whole catch.
        of_all = as_weights(name, source.run)
        weights = pd.concat([_rows(own, "weight"), of_all.rows]).drop_duplicates(KEY)
        attributes = attributes | dict(of_all.attributes)
        yield Input(name, of_all.kind, weights.sort_values(KEY), attributes, source.run)
        landed = own[own["quantity"] == "landed_weight"]
        totals = pd.DataFrame({"year": landed["year"].astype("int64"), "weight": landed["value"]})
        totals = totals.assign(number=np.nan, cv=np.nan)
        yield Input(name, "annual-catch", totals, attributes, source.run)


def _rows(estimates: pd.DataFrame, quantity: str) -> pd.DataFrame:
    found = estimates[estimates["quantity"] == quantity]
    rows = found[KEY].astype({"year": "int64", "age": "int64", "is_plus": bool})
    return rows.assign(**{quantity: found["value"]}).reset_index(drop=True)
