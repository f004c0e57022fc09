"""What a form needs to offer any estimator, and the request that a filled form stands for."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import sqlalchemy as sa

from estimators import registry
from estimators.contract import Estimator
from fishdb.errors import FishdbError, InvalidInputError, Place
from fishdb.jobs.runs import catalogue, past_inputs, running
from fishdb.jobs.runs.role_fields import Holdings, RoleField
from fishdb.jobs.runs.settings import parameters
from fishdb.jobs.runs.settings.parameter_fields import ParameterField, fields_of
from fishdb.requests.runs import RunRequest
from fishdb.store.engine.valid_names import checked_label
from fishdb.store.runs import run_reader
from fishdb.store.runs.run_reader import StoredRun
from fishdb.wording import json_or_text


class Offer(NamedTuple):
    """An estimator for a stock. `lacks` is the data that it wants; `fault` why it cannot load."""

    name: str
    category: str | None
    summary: str
    lacks: Sequence[str] = ()
    fault: str | None = None


class Use(NamedTuple):
    """A run as an input: the estimator and role that take it, and the name to give there."""

    estimator: str
    role: str
    name: str


def _installed() -> Iterator[tuple[str, Estimator[Any] | FishdbError]]:
    for name in registry.names():
        try:
            yield name, catalogue.load(name)
        except FishdbError as error:  # another package's fault must not hide the rest
            yield name, error


def offers(connection: sa.Connection, stock: str) -> list[Offer]:
    """Every installed estimator, with what the stock lacks for it."""
    holdings = Holdings(connection, stock)
    return [
        Offer(name, None, "", fault=each.message)
        if isinstance(each, FishdbError)
        else Offer(name, each.category, each.summary, holdings.lacks(each))
        for name, each in _installed()
    ]


def uses_of(connection: sa.Connection, run: StoredRun) -> list[Use]:
    """The estimators that could take a run and lack nothing else, each with its first such role."""
    holdings = Holdings(connection, run.stock)
    offered = [each for each in holdings.runs if each.run_id == run.run_id]
    if not offered or run.mark == "withdrawn":
        return []
    uses = []
    for name, estimator in _installed():
        if isinstance(estimator, FishdbError) or estimator.category == "diagnostics":
            continue
        roles = [role for role in estimator.roles if holdings.fits(estimator, role, offered[0])]
        if roles and not holdings.lacks(estimator):
            uses.append(Use(name, roles[0].name, holdings.name_of(offered[0])))
    return uses


def can_be_repeated(run: StoredRun) -> bool:
    """Whether a form can start from this run."""
    return catalogue.is_known(run) and not run.is_script


@dataclass(frozen=True)
class RunForm:
    """The fields for running one estimator on one stock, perhaps like a `past` run."""

    estimator: Estimator[Any]
    stock: str
    past: StoredRun | None
    roles: list[RoleField]
    parameters: list[ParameterField]

    @classmethod
    def blank(cls, connection: sa.Connection, name: str, stock: str) -> Self:
        if name == run_reader.SCRIPT and not registry.is_installed(name):
            raise InvalidInputError("No page runs a script. Use the command line for that.")
        estimator = catalogue.load(name)
        roles = Holdings(connection, stock).fields(estimator, {})
        return cls(estimator, stock, None, roles, fields_of(estimator, None))

    @classmethod
    def like(cls, connection: sa.Connection, reference: int | str) -> Self:
        past = run_reader.find(connection, reference)
        if past.is_script:
            raise InvalidInputError(
                f"Run {past.run_id} is of a script, and no page runs a script. Use the command "
                "line for that."
            )
        if past.origin == "record":
            raise InvalidInputError(
                f"Run {past.run_id} was recorded from another program, so fishdb cannot run it."
            )
        estimator = catalogue.load(past.estimator)
        named = past_inputs.named_by(connection, past)
        roles = Holdings(connection, past.stock).fields(estimator, named)
        return cls(estimator, past.stock, past, roles, fields_of(estimator, past))

    @property
    def label(self) -> str:
        """The label to start from. That of a sweep's run or a refit states settings, so is not."""
        past = self.past
        if past is None or past.origin != "run" or past.batch_id is not None:
            return ""
        return "" if past.label == past.estimator else past.label

    @property
    def has_manual(self) -> bool:
        """Whether our manual describes the estimator, which it does not for a plug-in."""
        return not registry.package(self.estimator.name)

    def request(
        self,
        inputs: Mapping[str, Sequence[str]],
        texts: Mapping[str, str],
        label: str = "",
        set_anew: Collection[str] = (),
    ) -> RunRequest:
        """The request that gives only what differs from the start.

        inputs: the names for each role that is not left to its default.
        texts: what each parameter's field holds.
        set_anew: the parameters to give even if they are as the past run had them.
        """
        named = {}
        for field in self.roles:
            start = field.start
            if start is None and field.role.takes_several:
                start = field.default
            names = inputs.get(field.role.name)
            if names is not None and (start is None or set(names) != set(start)):
                named[field.role.name] = names
        values = {
            field.name: json_or_text(text) if text else None
            for field in self.parameters
            if (text := texts.get(field.name, field.start).strip()) != field.start.strip()
            or (text and field.name in set_anew)
        }
        return RunRequest(
            estimator=self.estimator.name,
            stock=None if self.past else self.stock,
            like=self.past.run_id if self.past else None,
            inputs=named,
            parameters=values,
            label=label.strip() or None,
        )

    def check(self, connection: sa.Connection, request: RunRequest) -> None:
        """Refuse a request that cannot be run, as far as that is known without computing."""
        for role in self.estimator.roles:
            # The command would fall back on the very dataset that was unticked.
            if request.inputs.get(role.name) == [] and not (role.is_optional or role.replaced_by):
                place = Place(option=f"inputs.{role.name}")
                raise InvalidInputError("Choose at least one.", place=place)
        try:
            checked_label(request.label or request.estimator)
        except FishdbError as error:
            raise InvalidInputError(error.cause, place=Place(option="label")) from None
        for name, value in request.parameters.items():
            try:
                parameters.checked_alone(self.estimator, name, parameters.as_json(value))
            except FishdbError as error:
                place = Place(option=f"parameters.{name}")
                raise InvalidInputError(error.cause, place=place) from None
        try:
            running.plan(connection, request)
        except FishdbError as error:
            if error.place.file:
                error.place = error.place._replace(option="settings")
            raise
