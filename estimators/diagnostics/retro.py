"""Mohn's rho: how the last year's estimates are revised as years are added.

Mohn (1999), in its usual form, the mean over peels.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from estimators.common.population.summaries import STOCK_HEADLINE
from estimators.contract import Estimator, Input, Inputs, Parameters, Role
from estimators.declarations import pure_number
from estimators.errors import InputError
from estimators.figures import StandardFigure
from estimators.registry import VERSIONS
from estimators.result import Result


class Retro(Parameters):
    """No parameters: the peels are runs of their own."""


def totals(source: Input, quantity: str) -> pd.Series:
    """A run's values of a quantity by year, without those that have a series."""
    rows = source.rows[(source.rows["quantity"] == quantity) & source.rows["series"].isna()]
    return rows.set_index("year")["value"]


def require_same_measure(base: Input, peel: Input, quantity: str) -> None:
    first, second = (each.run and each.run.units.get(quantity) for each in (base, peel))
    if first and second and first != second:
        raise InputError(
            f"'{peel.name}' and '{base.name}' differ in the unit or basis of {quantity}, "
            "so one is no peel of the other."
        )


def require_same_estimator(base: Input, refit: Input) -> None:
    if base.run and refit.run and base.run.estimator != refit.run.estimator:
        raise InputError(
            f"'{refit.name}' is a {refit.run.estimator} run and '{base.name}' a "
            f"{base.run.estimator} run, so one was not made from the other."
        )


def add_rho(base: Input, peels: Sequence[Input], result: Result) -> dict[str, float]:
    """Add Mohn's rho of each headline quantity, and give them by name."""
    for peel in peels:
        require_same_estimator(base, peel)
    rho = {}
    for quantity in STOCK_HEADLINE:
        full = totals(base, quantity)
        if full.empty:
            continue
        differences = {}
        for peel in peels:
            require_same_measure(base, peel, quantity)
            own = totals(peel, quantity)
            year = -1 if own.empty else int(own.index.max())
            if year not in full.index or year in differences:
                raise InputError(
                    f"Each peel must end in another of the base run's years, and have {quantity}."
                )
            if full[year] > 0:
                differences[year] = own[year] / full[year] - 1
            else:
                result.drop(f"peels of {quantity}", "the base run has zero there", [year])
        if differences:
            values = list(differences.values())
            result.add("relative_difference", values, series=quantity, year=list(differences))
            rho[quantity] = float(np.mean(values))
            result.add("mohns_rho", rho[quantity], series=quantity)
    return rho


def estimate(inputs: Inputs, given: Retro) -> Result:
    result = Result()
    if not add_rho(inputs["base"], inputs.all("peels"), result):
        raise InputError(f"The base run has none of {', '.join(STOCK_HEADLINE)}.")
    return result


ESTIMATOR = Estimator(
    name="retro",
    version=VERSIONS["retro"],
    summary="Mohn's rho from a run and its peels, which 'fishdb retro' makes",
    citation="Mohn (1999)",
    roles=(
        Role("base", "the run on all years", runs=("*",)),
        Role("peels", "the same model, ending earlier", runs=("*",), takes_several=True),
    ),
    parameters=Retro,
    quantities=(
        pure_number(
            "mohns_rho", "Mohn's rho", "mean relative_difference of the quantity named in series"
        ),
        pure_number(
            "relative_difference",
            "Relative difference",
            "a peel's last estimate over the base run's, less 1",
        ),
    ),
    estimate=estimate,
    headline=("mohns_rho",),
    category="diagnostics",
    figures=(StandardFigure("retrospective"),),
)
