"""Finds estimators by name: ours, and those that other packages offer."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from estimators.errors import InputError

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

    from estimators.contract import Estimator

ENTRY_POINT_GROUP = "fishdb.estimators"

VERSIONS = {
    "tagging-abundance": 2,
    "vpa": 1,
    "release-ages": 1,
    "expand-ages": 1,
    "catch-curve": 2,
    "tag-summary": 1,
    "recapture-mortality": 2,
    "recovery-rates": 2,
    "tag-return": 2,
    "scca": 2,
    "state-space": 1,
    "per-recruit": 1,
    "msy": 1,
    "forecast": 1,
    "retro": 1,
    "diagnostics": 1,
}
"""Our estimators. Raise a version whenever the same inputs give other numbers.

Versions stand here so that they can be read without importing scipy.
"""

ADVICE = ("per-recruit", "msy", "forecast")
"""These share the package `estimators.advice`."""


def _offered() -> dict[str, "EntryPoint"]:
    from importlib.metadata import entry_points

    return {point.name: point for point in entry_points(group=ENTRY_POINT_GROUP)}


def names() -> list[str]:
    """Every installed estimator, ours first."""
    return [*VERSIONS, *sorted(_offered().keys() - VERSIONS.keys())]


def is_installed(name: str) -> bool:
    return name in VERSIONS or name in _offered()


def version(name: str) -> int:
    return VERSIONS[name] if name in VERSIONS else load(name).version


def package(name: str) -> dict[str, str]:
    """The name and version of the other package that offers an estimator, if one does."""
    distribution = None if name in VERSIONS else _offered()[name].dist
    return {distribution.name: distribution.version} if distribution else {}


def load(name: str) -> "Estimator[Any]":
    from estimators.contract import Estimator

    if name in VERSIONS:
        package = "estimators.advice" if name in ADVICE else "estimators"
        return import_module(f"{package}.{name.replace('-', '_')}").ESTIMATOR
    point = _offered()[name]
    try:
        estimator = point.load()
    except Exception as error:
        raise InputError(f"The estimator '{name}' ({point.value}) cannot load: {error}") from error
    if not isinstance(estimator, Estimator) or estimator.name != name:
        raise InputError(f"{point.value} is not an Estimator named '{name}'.")
    return estimator
