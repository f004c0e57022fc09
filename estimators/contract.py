"""What an estimator declares, and what it is given. `result.Result` is what it returns."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, Literal, NamedTuple, TypeVar

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict

from estimators.figures import Figure
from estimators.result import Result
from estimators.tables import AdviceTable
from estimators.units import InputFacts, Measures, Rule, RunFacts
from measures import Dimension, look_up
from measures.population import Population

RUN_KIND = "run"
JITTER_SD = 0.5

Category = Literal["assessment", "advice", "tagging", "biology", "catch", "diagnostics"]


class Parameters(BaseModel):
    """The base of every estimator's parameters. Give each field a description.

    A default that depends on the data is None here, and reported by `Result.resolve`.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


@dataclass(frozen=True)
class PastRun:
    """A stored run, as the runs that build on it see it.

    `units` gives each of its quantities' unit and basis. `warning_codes` has the codes of its
    notes too, and `doubts` those of its warnings alone. One that failed has `error`.
    `population` is None unless the run declared one.
    """

    estimator: str
    parameters: Mapping[str, Any]
    estimates: pd.DataFrame
    covariance: pd.DataFrame | None = None
    warning_codes: tuple[str, ...] = ()
    units: Measures = field(default_factory=dict)
    doubts: tuple[str, ...] = ()
    error: str | None = None
    population: Population | None = None


@dataclass(frozen=True)
class Start:
    """Where a search should begin. An ordinary run has neither field, and none has both.

    base: a fit of the same model to more years or indices, whose estimates are a good start.
    seed: the estimator's own starting values are to be passed through `jittered`.
    """

    base: PastRun | None = None
    seed: tuple[int, ...] | None = None

    def jittered(self, values: np.ndarray, sd: float | np.ndarray = JITTER_SD) -> np.ndarray:
        """Values on the scale of the search, with normal noise if there is a seed.

        Every call draws the same noise, so give all the values at once.
        """
        if self.seed is None:
            return values
        return values + sd * np.random.default_rng(self.seed).standard_normal(np.shape(values))


class Part(NamedTuple):
    """A dataset whose fish are in a catch or an index."""

    dataset_id: int | None
    name: str
    fleet: str | None
    component: str | None


class StockCatch(NamedTuple):
    """One of a stock's catches. `fish` is by year, and NaN in a year that has only a weight."""

    part: Part
    fish: pd.Series


class Context(NamedTuple):
    """What the archive knows about an input, beyond its own rows.

    stock_catches: for a catch or a composition, every catch that the stock has in use.
    aged_by: the catches that lent a run their ages alone.
    natural_mortality: the dataset that gave a run its M.
    last_catch: the last year of the catches that a run used, as they stood then.
    """

    stock_catches: tuple[StockCatch, ...] = ()
    aged_by: tuple[Part, ...] = ()
    natural_mortality: "Input | None" = None
    last_catch: int | None = None


@dataclass(frozen=True)
class Input:
    """A dataset bound to a role, or a past run.

    A dataset's `rows` are in key order and hold every column of its kind. Integers are int64,
    but Int64 in optional columns; numbers are float64; text is object; dates are datetime64[s].
    Values are as stored: the estimator applies any `multiplier`. `attributes` holds those that
    are set.

    A past run has `run` set. It comes as the kind that its estimator `serves_as`, or else with
    the kind "run" and its estimates as `rows`. `derivatives` may then hold, for a column, each
    row's derivatives by the parameters of the run's covariance matrix.

    A catch or index has `made_from`: the dataset itself, or those that the run made it from.
    """

    name: str
    kind: str
    rows: pd.DataFrame
    attributes: Mapping[str, Any] = field(default_factory=dict)
    run: PastRun | None = None
    derivatives: Mapping[str, np.ndarray] = field(default_factory=dict)
    made_from: tuple[Part, ...] = ()
    context: Context = field(default_factory=Context)

    @property
    def facts(self) -> InputFacts:
        """What a rule of units may know of this input."""
        of_run = (self.run.units, self.run.population) if self.run else ({}, None)
        return InputFacts(self.kind, self.attributes, *of_run)


@dataclass(frozen=True)
class Inputs:
    """The inputs of one run, by role.

    `map_tasks(function, items)` is `map`, spread over the workers that the user asked for. The
    function must be importable, and each item must carry its own seed.

    `peeled_away` names the inputs that a peel goes without, as it ends before they begin;
    or the index that a run leaves out.
    """

    by_role: Mapping[str, Sequence[Input]]
    map_tasks: Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]] = map
    peeled_away: tuple[str, ...] = ()
    start: Start = Start()

    @classmethod
    def of(cls, **roles: Input | Sequence[Input]) -> "Inputs":
        return cls({role: [v] if isinstance(v, Input) else list(v) for role, v in roles.items()})

    def __contains__(self, role: str) -> bool:
        return bool(self.by_role.get(role))

    def __getitem__(self, role: str) -> Input:
        return self.by_role[role][0]

    def get(self, role: str) -> Input | None:
        return next(iter(self.all(role)), None)

    def all(self, role: str) -> Sequence[Input]:
        return self.by_role.get(role, ())


@dataclass(frozen=True)
class Role:
    """An input that an estimator asks for.

    kinds: the kinds of dataset that fit, and so the runs that can serve as one.
    runs: estimators whose runs fit as they are, or "*" for all.
    components: where given, a dataset whose `component` is set to another does not fit.
    replaced_by: a parameter that, when set, takes this role's place.
    alternative: roles with different names here exclude each other; one such group is bound.
    unused_columns: columns that the estimator passes over. A run notes those that are filled.
    default: what an optional role takes when none is named, if the stock has it: "*", or the
        dataset of this name, or the first that there is of "this or that". "" is the only one
        that fits. A run goes without if it names the role with no dataset.
    inherits_from: roles that may hold a run. When none is named, this role takes what that run
        had in the role of the same name, before any `default`. It stays empty where that run set
        the parameter `replaced_by`.
    default_beside: a role without which this one has no use, and so takes no `default`.
    declared_as: the part of a `Population` that does this role's work. Where a run in
        `inherits_from` declares it, and had no dataset for it, the role takes no `default`.
    run_needs: the quantities without which a form does not offer an estimator's run here.
    is_passed_on: False where later runs are to read the declared population, and not inherit this.
    """

    name: str
    description: str
    kinds: tuple[str, ...] = ()
    runs: tuple[str, ...] = ()
    is_optional: bool = False
    takes_several: bool = False
    components: tuple[str, ...] = ()
    replaced_by: str | None = None
    alternative: str | None = None
    unused_columns: tuple[str, ...] = ()
    default: str | None = None
    inherits_from: tuple[str, ...] = ()
    default_beside: str | None = None
    declared_as: str | None = None
    run_needs: tuple[str, ...] = ()
    is_passed_on: bool = True


@dataclass(frozen=True)
class Quantity:
    """Something that an estimator gives. `unit` is "" for a pure number.

    unit_from: where the unit depends on the inputs, the rule that finds it. `unit` then only
        describes it, as in "unit of length". `estimators.units` has the usual rules.
    basis_from: the rule for what else two runs must share to be compared, such as F's ages.
    series_measured_as: where its series differ in unit, gives for each the declared quantity whose
        unit and basis it has. The run states them under the name QUANTITY:SERIES.
    label: its name for people, on axes and in tables. By default it is `name`.
    dimension: what its unit measures. By default it is that of `unit`, if `measures` knows it.
    """

    name: str
    unit: str
    description: str
    unit_from: Rule | None = None
    basis_from: Rule | None = None
    series_measured_as: Callable[[str], str] | None = None
    label: str | None = None
    dimension: Dimension | None = None

    def __post_init__(self) -> None:
        if self.dimension is None and (self.unit or self.unit_from is None):
            object.__setattr__(self, "dimension", look_up(self.unit).dimension)

    def measure(self, run: RunFacts) -> tuple[str | None, str | None]:
        """The quantity's unit and basis in one run."""
        return (
            self.unit_from(run) if self.unit_from else self.unit,
            self.basis_from(run) if self.basis_from else None,
        )


class Anchor(NamedTuple):
    """A parameter that gives other `settings` their meaning, as a year does to a catch limit.

    A run made like a past one does not carry those settings to another value of it.
    is_held: the new run takes the past value in place of a default. Otherwise it is refused.
    only_if_set: it counts only where the user sets the parameter anew, and so stops no refresh.
    """

    parameter: str
    settings: tuple[str, ...]
    is_held: bool = False
    only_if_set: bool = False


ParametersT = TypeVar("ParametersT", bound=Parameters)


@dataclass(frozen=True)
class Estimator(Generic[ParametersT]):
    """A method's whole declaration. Its options, help, validation and storage follow from it.

    serves_as: for each kind of dataset that a run of this estimator can stand in for, the
        function that makes the `Input` from the run's name and the run.
    can_peel: whether an earlier `last_year` gives a retrospective analysis.
    headline: the quantities that sum a run up, most telling first.
    corrections: for each version after the first, a sentence on what it corrected.
    as_made_by: where only a default changed. From an older version and the parameters of one
        of its runs, it gives the parameters with which today's code fits that run's model.
    can_jitter: whether it heeds the seed of `Inputs.start`, and gives a total `log_likelihood`.
    index_tables: the parameters that may be tables by the name of an index. A run that leaves
        an index out loses its entries in them.
    category: what sort of method it is. Stock status passes by advice and diagnostics.
    figures: what its reports show, most telling first. With none, they go by the results' shapes.
    common_parameters: those that most runs set. A form shows them and the required ones, and
        folds the rest away. With none, it shows all.
    tables: for advice, the tables that go to the meeting, most telling first.
    """

    name: str
    version: int
    summary: str
    citation: str
    roles: tuple[Role, ...]
    parameters: type[ParametersT]
    quantities: tuple[Quantity, ...]
    estimate: Callable[[Inputs, ParametersT], Result]
    serves_as: Mapping[str, Callable[[str, PastRun], Input]] = field(default_factory=dict)
    can_peel: bool = False
    headline: tuple[str, ...] = ()
    corrections: Mapping[int, str] = field(default_factory=dict)
    as_made_by: Callable[[int, Mapping[str, Any]], Mapping[str, Any]] | None = None
    can_jitter: bool = False
    index_tables: tuple[str, ...] = ()
    anchors: tuple[Anchor, ...] = ()
    category: Category | None = None
    figures: tuple[Figure, ...] = ()
    common_parameters: tuple[str, ...] = ()
    tables: tuple[AdviceTable, ...] = ()
