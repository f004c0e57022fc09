"""The inputs of the model with several fleets. By default it takes all that the stock has."""

from dataclasses import replace
from typing import Any

from estimators.common.observations.tagging_rates import TAGGING_ROLES
from estimators.common.parameters import NATURAL_MORTALITY
from estimators.contract import Role
from estimators.declarations import optional_role


def _all_of(name: str, description: str, *kinds: str, **options: Any) -> Role:
    return optional_role(name, description, *kinds, takes_several=True, default="*", **options)


def _weights(name: str, description: str, default: str) -> Role:
    # No one table has the weights of all fleets, so advice takes them as they are declared.
    return optional_role(name, description, "weight-at-age", default=default, is_passed_on=False)


ROLES = (
    _all_of(
        "catch", "numbers at age by fleet, or a catch-ages run", "catch-at-age",
        unused_columns=("cv",),
    ),
    _all_of("totals", "yearly catch by fleet, in weight or numbers", "annual-catch", "landings"),
    _all_of(
        "compositions", "the ages of a catch or an index", "age-composition", "weight-composition"
    ),
    _all_of("precision", "CVs and sample sizes of the catches", "catch-precision"),
    _all_of("released", "the share that each fleet releases", "released-share"),
    _all_of("index", "surveys and other indices", "index"),
    NATURAL_MORTALITY,
    _weights("weights", "of spawners, for ssb", "spawning or stock"),
    optional_role(
        "maturity", "or fecundity, for ssb", "maturity", "fecundity", default="",
        is_passed_on=False,
    ),
    _weights("january_weights", "of the stock on 1 January", "stock"),
    _weights("catch_weights", "of any catch that has none of its own", "catch"),
    _all_of("fleet_weights", "of single fleets and indices", "weight-at-age"),
    TAGGING_ROLES[0],
    replace(TAGGING_ROLES[1], name="tagging_selectivity"),
)  # fmt: skip
