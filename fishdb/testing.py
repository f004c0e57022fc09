"""Checks that every estimator must pass, for our tests and for those of a plug-in.

run = archive.run("mean-age", stock="cod")
assert fishdb.testing.faults_of(archive, run) == []
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args

from estimators import registry
from estimators.contract import Category, Estimator
from fishdb.archive import Archive
from fishdb.kinds import KINDS
from fishdb.run import Run


def faults_of(archive: Archive[Any], run: Run) -> list[str]:
    """What is wrong with the estimator that made a run: its declaration, units, replay, figures."""
    estimator = registry.load(run.estimator)
    if run.error:
        return [f"The run failed: {run.error}"]
    return [
        *_declaration_faults(estimator),
        *_unit_faults(estimator, run),
        *(f"Its replay differs: {each}" for each in archive.replay(run).differences[:3]),
        *_figure_faults(archive, run),
    ]


def _declaration_faults(estimator: Estimator[Any]) -> Iterator[str]:
    if estimator.category not in (None, *get_args(Category)):
        yield f"There is no category '{estimator.category}'."
    for role in estimator.roles:
        for kind in sorted(set(role.kinds) - KINDS.keys()):
            yield f"The role {role.name} takes '{kind}', which is no kind of data."
    for name, field in estimator.parameters.model_fields.items():
        if not field.description:
            yield f"The parameter {name} has no description."
    names = [quantity.name for quantity in estimator.quantities]
    for name in sorted({name for name in names if names.count(name) > 1}):
        yield f"The quantity {name} is declared twice."
    for name in sorted(set(estimator.headline) - set(names)):
        yield f"The headline has {name}, which is not a declared quantity."
    for name in sorted(set(estimator.common_parameters) - estimator.parameters.model_fields.keys()):
        yield f"The common parameters have {name}, which is not a parameter."
    for version in range(2, estimator.version + 1):
        if version not in estimator.corrections and not estimator.as_made_by:
            yield f"Version {version} does not say what it corrected."


def _unit_faults(estimator: Estimator[Any], run: Run) -> Iterator[str]:
    given = set(run.estimates["quantity"])
    for quantity in (each for each in estimator.quantities if each.name in given):
        found = run.measure(quantity.name)
        if quantity.unit_from is None and "unit of" in quantity.unit:
            yield f"The unit of {quantity.name} depends on the data, but it has no unit_from."
        if quantity.dimension and found.dimension not in (None, quantity.dimension):
            yield f"{quantity.name} is declared as {quantity.dimension}, but is in '{found.unit}'."


def _figure_faults(archive: Archive[Any], run: Run) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        try:
            archive.report(Path(folder, "report.html"), [run])
        except Exception as error:
            yield f"Its report fails: {error!r}"
        else:
            if "<figure" not in Path(folder, "report.html").read_text("utf-8"):
                yield "Its report has no figure."
