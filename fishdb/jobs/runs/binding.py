"""Finds the dataset or past run for each of an estimator's roles."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import sqlalchemy as sa

from estimators import registry
from estimators.contract import RUN_KIND, Estimator, Role
from fishdb.errors import FishdbError, InvalidInputError, NotFoundError, Place, listed, unknown
from fishdb.jobs.runs import catalogue
from fishdb.jobs.runs.loading import has_component, made_from, require_component
from fishdb.jobs.runs.settings.parameters import setting_anew
from fishdb.kinds import KINDS
from fishdb.messages import Message, Placeholder, Remedy
from fishdb.store.data import datasets
from fishdb.store.data.datasets import DatasetVersion
from fishdb.store.data.survey_order import in_file_order
from fishdb.store.runs import run_reader
from fishdb.store.runs.run_writer import RunInput

RUN_PREFIX = "run:"
EVERY = "*"

Named = Mapping[str, Sequence[str]]
"""Each role's inputs as a user names them: DATASET, KIND:DATASET or run:RUN."""


def _naming(role: Role, name: str = Placeholder("DATASET")) -> Remedy:
    return Remedy(inputs={role.name: name})


def _place_of(role: Role) -> Place:
    return Place(option=f"inputs.{role.name}")


@contextmanager
def _about(role: Role) -> Iterator[None]:
    """Make a role the place of any error, so that a form can show it beside that role."""
    try:
        yield
    except FishdbError as error:
        error.place = error.place._replace(option=_place_of(role).option)
        raise


class RetiredInputError(NotFoundError):
    """A dataset that was named for a role is retired. The one remedy binds the role anew."""

    def __init__(self, dataset: DatasetVersion, role: Role) -> None:
        purpose = "bind all that are in use" if role.takes_several else "name another"
        self.reason = f"The {dataset} was retired in revision {dataset.revision}. To {purpose}"
        remedy = _naming(role, EVERY) if role.takes_several else _naming(role)
        super().__init__(f"{self.reason}, give ", remedy, ".")


class Binder:
    """Binds roles within one stock, as it stood at one revision.

    names: what datasets are called, by their ids, in place of today's names.
    """

    def __init__(
        self,
        connection: sa.Connection,
        stock: str,
        revision: int,
        is_past: bool = False,
        names: Mapping[int, str] | None = None,
    ) -> None:
        self.connection, self.stock, self.revision = connection, stock, revision
        self.runs_up_to = revision if is_past else None
        self.datasets = [
            replace(d, name=(names or {}).get(d.dataset_id, d.name))
            for d in datasets.of_stock(connection, stock, revision)
        ]

    def bind(
        self, estimator: Estimator[Any], named: Named, given: Collection[str]
    ) -> list[RunInput]:
        """The inputs of every role, from those that the user named and from the defaults.

        `given` names the parameters that are set, as one may take a role's place.
        """
        roles = {role.name: role for role in estimator.roles}
        for name in sorted(named.keys() - roles.keys()):
            raise InvalidInputError(unknown(f"{estimator.name} role", name, roles))
        alternative = self._alternative(estimator, named)
        runs = self._parent_runs(estimator, named)
        named = self._with_inherited(estimator, named, given, runs)
        named = self._with_defaults(estimator, named, self.declared(estimator.roles, runs))
        named = {
            name: self._split_names(roles[name], texts) for name, texts in named.items() if texts
        }
        # `*` is bound last, as it stands for whatever is left.
        bound = {
            name: self._bind_names(
                roles[name], [t for t in texts if not self._is_wildcard(roles[name], t)]
            )
            for name, texts in named.items()
        }
        for role in estimator.roles:
            if role.replaced_by in given and role.name in bound:
                raise InvalidInputError(
                    f"Give the input {role.name} or the parameter {role.replaced_by}, not both.",
                    place=_place_of(role),
                )
            is_spared = (
                role.is_optional
                or role.replaced_by in given
                or role.alternative not in (None, alternative)
            )
            if role.name not in bound and not is_spared:
                taken = _taken(role, [each for inputs in bound.values() for each in inputs])
                with _about(role):
                    bound[role.name] = [_of_dataset(role, self._only_dataset_for(role, taken))]
        for role in estimator.roles:
            texts = named.get(role.name, ())
            if stars := [at for at, text in enumerate(texts) if self._is_wildcard(role, text)]:
                so_far = [each for inputs in bound.values() for each in inputs]
                with _about(role):
                    bound[role.name][stars[0] : stars[0]] = self._bind_wildcard(role, so_far)
            _require_count(role, bound.get(role.name, ()))
        return [each for role in estimator.roles for each in bound.get(role.name, ())]

    def wildcard_matches(self, role: Role, bound: Sequence[RunInput] = ()) -> list[DatasetVersion]:
        """The datasets that `*` stands for in a role.

        It passes by what is `bound` already, and the catches and indices that a bound run holds.
        """
        taken = _taken(role, bound) | {
            part.dataset_id
            for each in bound
            if each.source_run_id
            for part in made_from(self.connection, each, self.revision)
        }
        found = [d for d in self.datasets_for(role) if is_in_use(d) and d.dataset_id not in taken]
        return in_file_order(self.connection, found, self.datasets, self.revision)

    def by_default(self, role: Role, roles: Sequence[Role]) -> list[DatasetVersion]:
        """The datasets that a role could take when none is named, leaving others their own."""
        fitting = [d for d in self.datasets_for(role) if is_in_use(d)]
        if role.default is None or role.default == EVERY:
            return fitting if role.default else []
        own = [d for name in _default_names(role) for d in fitting if d.name == name][:1]
        rivals = [r for r in roles if r.kinds == role.kinds and r.default is not None]
        # Of the roles that share a kind, only the first takes a dataset of another name.
        if own or rivals[0] is not role:
            return own
        named = {name for rival in rivals for name in _default_names(rival)}
        return [d for d in fitting if d.name not in named and not d.attributes.get("describes")]

    def inherited(self, role: Role, bound: Sequence[RunInput]) -> list[DatasetVersion] | None:
        """The datasets that a role inherits from a bound run, or None if it inherits nothing."""
        for each in bound:
            if each.role not in role.inherits_from or each.source_run_id is None:
                continue
            run = run_reader.read(self.connection, each.source_run_id)
            if run.parameters.get(role.replaced_by or "") is not None:
                return []
            used = [own.dataset_id for own in _passed_on(run) if own.role == role.name]
            if found := [
                d for d in self.datasets if d.dataset_id in used and d.kind.name in role.kinds
            ]:
                return found
        return None

    def declared(self, roles: Sequence[Role], bound: Sequence[RunInput]) -> set[str]:
        """The roles whose work is done by the population that a bound run declares."""
        found: set[str] = set()
        for each in bound:
            parts = {r.name: r.declared_as for r in roles if each.role in r.inherits_from}
            if each.source_run_id is None or not any(parts.values()):
                continue
            population = run_reader.population(self.connection, each.source_run_id)
            run = run_reader.read(self.connection, each.source_run_id)
            from_datasets = {parts.get(own.role) for own in _passed_on(run)}
            found |= {
                name
                for name, part in parts.items()
                if part and part not in from_datasets
                if getattr(population, part, None) is not None
            }
        return found

    def _parent_runs(self, estimator: Estimator[Any], named: Named) -> list[RunInput]:
        """The inputs that other roles inherit from."""
        parents = {name for role in estimator.roles for name in role.inherits_from}
        return [
            each
            for role in estimator.roles
            if role.name in parents
            for each in self.named(role, named.get(role.name, ()))
        ]

    def _with_inherited(
        self,
        estimator: Estimator[Any],
        named: Named,
        given: Collection[str],
        runs: Sequence[RunInput],
    ) -> Named:
        """Add the names that roles inherit. A role whose parameter is set inherits none."""
        unnamed = {}
        for role in estimator.roles:
            found = [] if role.replaced_by in given else self.inherited(role, runs)
            if found is not None:
                unnamed[role.name] = [f"{d.kind.name}:{d.name}" for d in found]
        return {**unnamed, **named}

    def _with_defaults(
        self, estimator: Estimator[Any], named: Named, declared: Collection[str] = ()
    ) -> Named:
        """Add the names that optional roles take by default."""
        named = dict(named)
        for role in sorted(estimator.roles, key=lambda role: role.default_beside is not None):
            beside = role.default_beside
            if role.name in declared or (
                beside and not named.get(beside) and beside not in declared
            ):
                continue
            if role.name in named or not (found := self.by_default(role, estimator.roles)):
                continue
            if role.default != EVERY and len(found) > 1:
                raise InvalidInputError(
                    f"{self.stock} has several datasets for the role {role.name}: "
                    f"{listed(d.name for d in found)}. Choose with ",
                    _naming(role),
                    ", or go without with ",
                    _naming(role, ""),
                    ".",
                    place=_place_of(role),
                )
            only = f"{found[0].kind.name}:{found[0].name}"
            named[role.name] = [EVERY if role.default == EVERY else only]
        return named

    def _bind_wildcard(self, role: Role, bound: Sequence[RunInput]) -> list[RunInput]:
        """Bind `*`: every dataset that fits the role and is not bound already."""
        rest = [_of_dataset(role, dataset) for dataset in self.wildcard_matches(role, bound)]
        if rest or any(each.role == role.name for each in bound):
            return rest
        if everything := self.wildcard_matches(role):
            if role.default == EVERY:
                return []
            raise NotFoundError(
                f"* finds nothing for the role {role.name}, as this run already has "
                f"{listed(d.name for d in everything)}."
            )
        if unused := self.datasets_for(role):
            raise NotFoundError(
                f"* finds nothing for the role {role.name}, as in_use is false for "
                f"{listed(d.name for d in unused)}. Name one to use it all the same."
            )
        return self._bind_name(role, EVERY)

    def wildcards(self, estimator: Estimator[Any], named: Named) -> list[str]:
        """The roles that are bound by `*`."""
        passed_by = {role.name: () for role in estimator.roles if role.default != EVERY}
        named = self._with_defaults(estimator, {**passed_by, **named})
        return [
            role.name
            for role in estimator.roles
            if any(
                self._is_wildcard(role, t)
                for t in self._split_names(role, named.get(role.name, ()))
            )
        ]

    def _split_names(self, role: Role, texts: Sequence[str]) -> list[str]:
        """Split lists of names at their commas, unless a dataset or a run is called so."""
        names = []
        for text in texts:
            is_one = text.startswith(RUN_PREFIX) or self._datasets_named(role, text)
            names += [text] if is_one else [part.strip() for part in text.split(",")]
        return names

    def _is_wildcard(self, role: Role, text: str) -> bool:
        return text == EVERY and not self._datasets_named(role, text)

    def _datasets_named(self, role: Role, text: str) -> list[DatasetVersion]:
        of_kinds = [d for d in self.datasets if d.kind.name in role.kinds]
        return [d for d in of_kinds if text == f"{d.kind.name}:{d.name}"] or [
            d for d in of_kinds if text == d.name
        ]

    def datasets_for(self, role: Role) -> list[DatasetVersion]:
        """The datasets that fit a role, whether they are in use or not."""
        return [
            d
            for d in self.datasets
            if d.kind.name in role.kinds and not d.is_retired and has_component(role, d.attributes)
        ]

    def _alternative(self, estimator: Estimator[Any], named: Named) -> str | None:
        """Which of the estimator's alternative groups of roles is to be bound."""
        groups: dict[str, list[Role]] = {}
        for role in estimator.roles:
            if role.alternative:
                groups.setdefault(role.alternative, []).append(role)
        chosen = [
            name for name, roles in groups.items() if any(named.get(role.name) for role in roles)
        ]
        possible = chosen or [
            name for name, roles in groups.items() if all(map(self.datasets_for, roles))
        ]
        if len(possible) == 1 or not groups:
            return next(iter(possible), None)
        ways = ", or ".join(
            " and ".join(f"{r.name} ({listed(r.kinds)})" for r in roles)
            for roles in groups.values()
        )
        place = _place_of(next(role for role in estimator.roles if role.alternative))
        if chosen:
            raise InvalidInputError(f"{estimator.name} takes {ways}, not both.", place=place)
        choice = Remedy(inputs={Placeholder("ROLE"): Placeholder("DATASET")})
        state = Message("both. Name one with ", choice) if possible else "neither"
        raise NotFoundError(
            f"{estimator.name} needs {ways}. {self.stock} has ", state, ".", place=place
        )

    def _only_dataset_for(self, role: Role, taken: Collection[int | None]) -> DatasetVersion:
        fitting = [d for d in self.datasets_for(role) if d.dataset_id not in taken]
        fitting = [d for d in fitting if is_in_use(d)] or fitting
        if len(fitting) == 1:
            return fitting[0]
        if fitting:
            choices = listed(
                d.name if len(role.kinds) == 1 else f"{d.kind.name}:{d.name}" for d in fitting
            )
            repeat = " Repeat it to bind several." if role.takes_several else ""
            raise InvalidInputError(
                f"{self.stock} has several datasets for the role {role.name}: {choices}. "
                "Choose with ",
                _naming(role),
                f".{repeat}",
            )
        if not role.kinds:
            raise _needs_run(role)
        component = f" with component {listed(role.components, ' or ')}" if role.components else ""
        instead = Message(", or give ", setting_anew(role.replaced_by)) if role.replaced_by else ""
        raise NotFoundError(
            f"{self.stock} has no {listed(role.kinds, ' or ')} dataset{component} for the role "
            f"{role.name}. Import one",
            instead,
            ".",
        )

    def named(self, role: Role, texts: Sequence[str]) -> list[RunInput]:
        """Bind one role to the inputs of these names, whatever the other roles will have."""
        texts = self._split_names(role, texts)
        found = self._bind_names(
            role, [text for text in texts if not self._is_wildcard(role, text)]
        )
        if any(self._is_wildcard(role, text) for text in texts):
            found += self._bind_wildcard(role, found)
        _require_count(role, found)
        return found

    def _bind_names(self, role: Role, names: Sequence[str]) -> list[RunInput]:
        with _about(role):
            return [each for name in names for each in self._bind_name(role, name)]

    def _bind_name(self, role: Role, text: str) -> list[RunInput]:
        matches = self._datasets_named(role, text)
        live = [d for d in matches if not d.is_retired]
        if text.startswith(RUN_PREFIX):
            return [self._of_run(role, text.removeprefix(RUN_PREFIX))]
        if not role.kinds:
            raise _needs_run(role)
        if len(live) > 1:
            raise InvalidInputError(
                f"'{text}' could be "
                f"{listed((f'{d.kind.name}:{d.name}' for d in live), ' or ')}. Say which."
            )
        if matches and not live:
            raise RetiredInputError(matches[0], role)
        if not live:
            kind = text.partition(":")[0]
            if ":" in text and kind in KINDS and kind not in role.kinds:
                raise InvalidInputError(
                    f"The role {role.name} takes {listed(role.kinds, ' or ')}, not {kind}."
                )
            names = {
                d.name for d in self.datasets if d.kind.name in role.kinds and not d.is_retired
            }
            what = f"{listed(role.kinds, ' or ')} dataset" if len(role.kinds) < 3 else "dataset"
            raise NotFoundError(
                unknown(f"{what} of {self.stock}", text.removeprefix(f"{kind}:"), names)
            )
        require_component(role, live[0].attributes, str(live[0]))
        return [_of_dataset(role, live[0])]

    def _of_run(self, role: Role, reference: str) -> RunInput:
        if not reference.isdecimal() and "/" not in reference:
            reference = f"{self.stock}/{reference}"
        run = run_reader.read(
            self.connection, run_reader.resolve(self.connection, reference, self.runs_up_to)
        )
        if run.status != "succeeded" or run.mark == "withdrawn":
            raise InvalidInputError(
                f"Run {run.run_id} {'failed' if run.error else 'is withdrawn'}, so it cannot "
                "be an input."
            )
        is_own = run.origin != "record" and not run.is_script
        kinds = kinds_as_input(role, run.estimator if is_own else None)
        if not kinds:
            raise InvalidInputError(
                f"Run {run.run_id} is a {run.estimator} run, which cannot fill the role "
                f"{role.name}."
            )
        return RunInput(
            role=role.name,
            kind=kinds[0],
            name=run.label,
            dataset_id=None,
            source_run_id=run.run_id,
            follows_label=run_reader.names_label_alone(reference),
            sha256=run.sha256,
        )


def kinds_as_input(role: Role, made_by: str | None) -> list[str]:
    """The kinds as which an estimator's runs can fill a role. None is a script or a record."""
    kinds = [RUN_KIND] if made_by in role.runs or EVERY in role.runs else []
    if made_by and registry.is_installed(made_by):
        kinds += [kind for kind in catalogue.load(made_by).serves_as if kind in role.kinds]
    return kinds


def _default_names(role: Role) -> list[str]:
    """The names of the datasets that a role takes by default, the preferred one first."""
    return (role.default or "").split(" or ")


def _taken(role: Role, bound: Sequence[RunInput]) -> set[int | None]:
    """The bound datasets that a role passes by. Sampled fish may fill several roles."""

    def is_sample(kind: str) -> bool:
        return kind in KINDS and KINDS[kind].shape == "records" and KINDS[kind].subject is None

    return {each.dataset_id for each in bound if each.role == role.name or not is_sample(each.kind)}


def _needs_run(role: Role) -> InvalidInputError:
    return InvalidInputError(
        f"The role {role.name} needs a run: ", _naming(role, Placeholder("run:RUN")), "."
    )


def _require_count(role: Role, found: Sequence[RunInput]) -> None:
    if len(found) > 1 and not role.takes_several:
        raise InvalidInputError(
            f"The role {role.name} takes one input, not {len(found)}.", place=_place_of(role)
        )
    if len({(each.dataset_id, each.source_run_id) for each in found}) < len(found):
        raise InvalidInputError(
            f"The role {role.name} has the same input twice.", place=_place_of(role)
        )


def is_in_use(dataset: DatasetVersion) -> bool:
    return bool(dataset.attributes.get("in_use", True))


def _of_dataset(role: Role, dataset: DatasetVersion) -> RunInput:
    return RunInput(
        role=role.name,
        kind=dataset.kind.name,
        name=dataset.name,
        dataset_id=dataset.dataset_id,
        source_run_id=None,
        follows_label=False,
        sha256=dataset.sha256,
    )


def _passed_on(run: run_reader.StoredRun) -> list[RunInput]:
    """The inputs of a run that later runs may inherit."""
    roles = catalogue.of_run(run).roles if catalogue.is_known(run) else ()
    withheld = {role.name for role in roles if not role.is_passed_on}
    return [each for each in run.inputs if each.role not in withheld]
