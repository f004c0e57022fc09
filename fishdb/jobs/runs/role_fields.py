"""An estimator's roles as the fields of a form: what fits each, and what it takes by default."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import sqlalchemy as sa

from estimators.contract import Estimator, Role
from fishdb.errors import FishdbError, listed
from fishdb.jobs.runs.binding import EVERY, RUN_PREFIX, Binder, Named, is_in_use, kinds_as_input
from fishdb.store import listings
from fishdb.store.data import revisions
from fishdb.store.runs import offered_runs, run_reader
from fishdb.store.runs.offered_runs import OfferedRun
from fishdb.store.runs.run_writer import RunInput


class Choice(NamedTuple):
    """A dataset or run. `name` is how a command names it, and `marks` are words such as stale."""

    name: str
    text: str
    marks: tuple[str, ...] = ()

    @property
    def is_usable(self) -> bool:
        return not {"withdrawn", "retired"} & set(self.marks)


class RoleField(NamedTuple):
    """One role.

    default: the names that it takes when none is given, in a run that has no other input named.
    start: the names that the past run gave it, or None if that left it to its default.
    """

    role: Role
    choices: list[Choice]
    default: list[str]
    start: list[str] | None


class Holdings:
    """The datasets and runs that a stock has for estimators' roles."""

    def __init__(self, connection: sa.Connection, stock: str) -> None:
        self.connection, self.stock = connection, stock
        self.binder = Binder(connection, stock, revisions.resolve(connection, None))
        self.runs = offered_runs.of_stock(connection, stock)
        self._kinds_as_input = cache(kinds_as_input)

    def fields(self, estimator: Estimator[Any], start: Named) -> list[RoleField]:
        """A field for each role. `start` has the inputs that a past run named."""
        alternative = {r.name for r in estimator.roles if r.alternative} & start.keys()
        bound = self._bound_by_default(estimator, {name: start[name] for name in alternative})
        fields = []
        for role in estimator.roles:
            default = [f"{each.kind}:{each.name}" for each in bound if each.role == role.name]
            if default and role.default == EVERY and role.takes_several:
                default = [EVERY]
            own = list(start[role.name]) if role.name in start else None
            choices = {each.name: each for each in self.choices(estimator, role)}
            # The order of a run's inputs can matter, and a form sends them as it lists them.
            first = [choices.pop(n) if n in choices else self._other(n) for n in own or ()]
            fields.append(RoleField(role, [*first, *choices.values()], default, own))
        return fields

    def choices(self, estimator: Estimator[Any], role: Role) -> list[Choice]:
        """The datasets that fit a role, and then the runs."""
        in_use = self.binder.wildcard_matches(role)
        choices = [
            Choice(
                f"{d.kind.name}:{d.name}",
                f"{d.kind.name} '{d.name}'",
                () if is_in_use(d) else ("not in use",),
            )
            for d in [*in_use, *(d for d in self.binder.datasets_for(role) if not is_in_use(d))]
        ]
        if role.takes_several and (len(in_use) > 1 or (in_use and role.default == EVERY)):
            choices.insert(0, Choice(EVERY, f"All in use: {listed(d.name for d in in_use)}"))
        return choices + [self._of_run(run) for run in self.runs if self.fits(estimator, role, run)]

    def fits(self, estimator: Estimator[Any], role: Role, run: OfferedRun) -> bool:
        """Whether a run is worth offering for a role. Refits are only for diagnostics."""
        if run.origin == "peel" and estimator.category != "diagnostics":
            return False
        is_record = run.origin == "record"
        if not is_record and not run.quantities >= set(role.run_needs):
            return False
        try:
            return bool(self._kinds_as_input(role, None if is_record else run.estimator))
        except FishdbError:  # its package cannot load
            return False

    def name_of(self, run: OfferedRun) -> str:
        """A label's latest run is named by the label, so that a refresh follows it."""
        return f"{RUN_PREFIX}{f'{self.stock}/{run.label}' if run.is_latest else run.run_id}"

    def lacks(self, estimator: Estimator[Any]) -> list[str]:
        """What the estimator needs, and the stock does not have."""
        groups: dict[str | None, list[str]] = {None: []}
        for role in estimator.roles:
            lacking = groups.setdefault(role.alternative, [])
            is_needed = not role.is_optional and not role.replaced_by
            if is_needed and not any(each.is_usable for each in self.choices(estimator, role)):
                lacking.append(_needed(role))
        always = list(dict.fromkeys(groups.pop(None)))
        if groups and all(groups.values()):
            always.append(", or else ".join(" and ".join(each) for each in groups.values()))
        if estimator.roles and not any(self.choices(estimator, role) for role in estimator.roles):
            return always or ["data for any of its roles"]
        return always

    def _of_run(self, run: OfferedRun) -> Choice:
        marks = (run.mark, "stale" if run.is_stale else None)
        text = f"Run {run.run_id}: {run.label}" + f"@{run.version}" * (not run.is_latest)
        return Choice(self.name_of(run), text, tuple(filter(None, marks)))

    def _other(self, name: str) -> Choice:
        """A choice that would not be offered, had a past run not made it."""
        if name == EVERY:
            return Choice(name, "All in use")
        if not name.startswith(RUN_PREFIX):
            kind, _, own = name.partition(":")
            found = [d for d in self.binder.datasets if (d.kind.name, d.name) == (kind, own)]
            is_retired = found and all(d.is_retired for d in found)
            return Choice(name, f"{kind} '{own}'", ("retired",) if is_retired else ())
        try:
            run = run_reader.find(self.connection, name.removeprefix(RUN_PREFIX))
        except FishdbError:  # no version of the label can be used
            return Choice(name, name.removeprefix(RUN_PREFIX), ("withdrawn",))
        is_stale = run.run_id in listings.stale_reasons(self.connection)
        marks = (run.mark, "stale" if is_stale else None)
        return Choice(name, f"Run {run.run_id}: {run.reference}", tuple(filter(None, marks)))

    def _bound_by_default(self, estimator: Estimator[Any], named: Named) -> Sequence[RunInput]:
        """What the bare command binds, passing over the roles that it would ask about."""
        try:
            return self.binder.bind(estimator, named, ())
        except FishdbError as error:
            asked = [r for r in estimator.roles if error.place.option == f"inputs.{r.name}"]
        if not asked:
            return []
        if asked[0].alternative:
            asked = [role for role in estimator.roles if role.alternative]
        rest = tuple(role for role in estimator.roles if role not in asked)
        still_named = {role.name: named[role.name] for role in rest if role.name in named}
        return self._bound_by_default(replace(estimator, roles=rest), still_named)


def _needed(role: Role) -> str:
    """What would fill a role, in words."""
    component = f" ({listed(role.components, ' or ')})" if role.components else ""
    runs = [f"a {name} run" for name in role.runs if name != EVERY]
    if EVERY in role.runs:
        runs.append("a run" + f" that gives {' and '.join(role.run_needs)}" * bool(role.run_needs))
    return " or ".join([*(kind + component for kind in role.kinds), *runs])
