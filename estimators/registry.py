"""Finds estimators by name: ours, and those that other packages offer."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from estimators.errors import InputError

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

    from estimators.contract import Estimator

ENTRY_POINT_GROUP = "fishdb.estimators"

_OURS = {
    "tagging-abundance": ("assessment", 2),
    "vpa": ("assessment", 1),
    "release-ages": ("catch", 1),
    "expand-ages": ("catch", 1),
    "age-length-key": ("catch", 1),
    "catch-ages": ("catch", 1),
    "catch-curve": ("assessment", 2),
    "mean-length": ("assessment", 1),
    "tag-summary": ("tagging", 1),
    "recapture-mortality": ("tagging", 2),
    "recovery-rates": ("tagging", 2),
    "tag-return": ("tagging", 2),
    "tag-ages": ("tagging", 1),
    "life-history-m": ("biology", 1),
    "scca": ("assessment", 2),
    "state-space": ("assessment", 1),
    "multi-fleet": ("assessment", 1),
    "per-recruit": ("advice", 2),
    "msy": ("advice", 2),
    "eqsim": ("advice", 1),
    "forecast": ("advice", 2),
    "projection": ("advice", 1),
    "length-weight": ("biology", 1),
    "growth": ("biology", 1),
    "maturity-ogive": ("biology", 1),
    "retro": ("diagnostics", 1),
    "diagnostics": ("diagnostics", 1),
}
"""Each of our estimators has a category, which is also its folder, and a version.

Raise a version whenever the same inputs give other numbers. Both stand here so that they can be
read without importing scipy.
"""

VERSIONS = {name: version for name, (_, version) in _OURS.items()}
CATEGORIES = {name: category for name, (category, _) in _OURS.items()}
ADVICE = tuple(name for name, category in CATEGORIES.items() if category == "advice")
RESERVED = (
    "tagging-abundance", "vpa", "release-ages", "expand-ages", "catch-curve", "tag-summary",
    "recapture-mortality", "recovery-rates", "tag-return", "scca", "state-space", "per-recruit",
    "msy", "forecast", "retro", "diagnostics",
)  # fmt: skip
"""The names that only we can have. The others were free in release 0.2, so a plug-in or a recorded
run may have one, and such a plug-in is used in place of ours."""


def _offered() -> dict[str, "EntryPoint"]:
    from importlib.metadata import entry_points

    return {point.name: point for point in entry_points(group=ENTRY_POINT_GROUP)}


def _is_ours(name: str) -> bool:
    return name in RESERVED or (name in VERSIONS and name not in _offered())


def names() -> list[str]:
    """Every installed estimator, ours first."""
    return [*VERSIONS, *sorted(_offered().keys() - VERSIONS.keys())]


def is_installed(name: str) -> bool:
    return name in VERSIONS or name in _offered()


def version(name: str) -> int:
    return VERSIONS[name] if _is_ours(name) else load(name).version


def package(name: str) -> dict[str, str]:
    """The name and version of the other package that offers an estimator, if one does."""
    distribution = None if _is_ours(name) else _offered()[name].dist
    return {distribution.name: distribution.version} if distribution else {}


def load(name: str) -> "Estimator[Any]":
    """An estimator's declaration, by its name."""
    from estimators.contract import Estimator

    if _is_ours(name):
        return import_module(f"estimators.{CATEGORIES[name]}.{name.replace('-', '_')}").ESTIMATOR
    point = _offered()[name]
    try:
        estimator = point.load()
    except Exception as error:
        raise InputError(f"The estimator '{name}' ({point.value}) cannot load: {error}") from error
    if not isinstance(estimator, Estimator) or estimator.name != name:
        raise InputError(f"{point.value} is not an Estimator named '{name}'.")
    return estimator
