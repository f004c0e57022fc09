"""Which datasets belong together, as told by their attributes fleet, component and describes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from estimators.assessment.multi_fleet.sources.splitting import by_fleet
from estimators.common.checks.overlap import AFTER_RELEASE
from estimators.contract import Input, Inputs
from estimators.errors import InputError
from estimators.result import Result, listed

WHOLE_FISHERY = "fishery"
"""The name of the fleet whose catch states no fleet."""

LANDINGS, DISCARDS = "landings", "discards"
COMPOSITIONS = ("age-composition", "weight-composition")
ROLES = ("catch", "totals", "compositions", "precision", "released", "fleet_weights")
SLOTS = {
    "catch-at-age": "ages",
    "annual-catch": "totals",
    **dict.fromkeys(COMPOSITIONS, "ages"),
    "catch-precision": "precision",
    "weight-at-age": "weights",
    "released-share": "released",
}


@dataclass
class Datasets:
    """What describes a fleet's landings, its discards, or an index."""

    totals: Input | None = None
    ages: Input | None = None
    weights: Input | None = None
    precision: Input | None = None
    released: Input | None = None
    release_weights: Input | None = None

    @property
    def catches(self) -> list[Input]:
        """The datasets that say how much was caught."""
        return [s for s in (self.ages, self.totals) if s and s.kind not in COMPOSITIONS]


@dataclass
class Paired:
    """The datasets of each index, and of each fleet's landings and discards, by name."""

    fleets: dict[str, dict[str, Datasets]] = field(default_factory=dict)
    indices: dict[str, Datasets] = field(default_factory=dict)

    @property
    def catches(self) -> list[Datasets]:
        return [part for parts in self.fleets.values() for part in parts.values()]


def leave_out(sources: Iterable[Input], reason: str, result: Result, warn: bool = False) -> None:
    result.drop("datasets", reason, (f"{s.kind} '{s.name}'" for s in sources), warn)


def pair(inputs: Inputs, result: Result) -> Paired:
    """Give each bound dataset its place, or name it as left out."""
    sources = [each for role in ROLES for source in inputs.all(role) for each in by_fleet(source)]
    catches = [s for s in sources if s.kind in ("catch-at-age", "annual-catch")]
    if not catches:
        raise InputError(
            "There is no catch. Import a catch-at-age, or an annual-catch with its "
            "age-composition, or bind a catch-ages run to the role catch."
        )
    paired = Paired(indices={s.name: Datasets(totals=s) for s in inputs.all("index")})
    catches = _without_sums(catches, result)
    # A dataset that the user bound comes before a run's own, and deaths before releases.
    for source in sorted(catches, key=lambda s: (bool(s.run), _component(s) == "releases")):
        parts = paired.fleets.setdefault(_fleet_of(source, catches), {})
        _place(source, parts.setdefault(_part(source), Datasets()), result)
    others = [s for s in sources if s.kind not in ("catch-at-age", "annual-catch")]
    homeless = []
    for source in sorted(others, key=lambda s: (bool(s.run), s.name != _fleet(s))):
        landings = paired.fleets.get(_fleet(source) or "", {}).get(LANDINGS)
        if home := _home_of(source, paired):
            _place(source, home, result)
        elif landings and source.kind == "weight-at-age" and _part(source) == DISCARDS:
            landings.release_weights = source
        else:
            homeless.append(source)
    leave_out(homeless, "they belong to no catch or index that is fitted", result)
    return paired


def _fleet(source: Input) -> str | None:
    return source.attributes.get("fleet")


def _component(source: Input) -> str | None:
    return source.attributes.get("component")


def _part(source: Input) -> str:
    return DISCARDS if _component(source) in AFTER_RELEASE else LANDINGS


def _fleet_of(source: Input, catches: Sequence[Input]) -> str:
    """A catch's fleet. Several of one kind and part that state none are each a fleet."""
    unnamed = [s for s in catches if not _fleet(s) and _part(s) == _part(source) and not s.run]
    kinds = [s.kind for s in unnamed if _component(s) != "releases"]
    are_several = len(set(kinds)) < len(kinds)
    return _fleet(source) or (source.name if are_several else WHOLE_FISHERY)


def _without_sums(catches: list[Input], result: Result) -> list[Input]:
    """The catches, less the yearly totals whose fish are in another of them."""
    at_age = [s for s in catches if s.kind == "catch-at-age"]
    totals = [s for s in catches if s.kind == "annual-catch"]
    within = [t for t in totals if any(_holds(whole, t, catches) for whole in at_age)]
    leave_out(within, "they are parts of a catch at age, which is fitted whole", result)
    catches = [s for s in catches if not any(s is t for t in within)]
    sums = [s for s in catches if any(_may_be_sum(s, part) for part in catches)]
    for whole in sums:
        if whole.kind == "catch-at-age":
            raise InputError(
                f"'{whole.name}' may be the sum of other catches that are bound, so fish could "
                "count twice. Give it a fleet of its own with 'fishdb dataset set', or name the "
                "catches to fit in the roles catch and totals."
            )
    leave_out([s for s in sums if _component(s) == "total"], "their parts are fitted", result)
    leave_out(
        [s for s in sums if _component(s) != "total"],
        "they state no fleet, and may be the sum of the fleets that are fitted",
        result,
        warn=True,
    )
    return [s for s in catches if not any(s is whole for whole in sums)]


def _holds(whole: Input, total: Input, catches: Sequence[Input]) -> bool:
    """Whether a catch at age holds a total's fish, and others too.

    One with no fleet is of all fleets, and with no component either, of all deaths. That is so
    unless another catch at age has those fish.
    """
    at_age = [s for s in catches if s.kind == whole.kind]
    is_of_all = not any(map(_fleet, at_age))
    is_all_deaths = _component(whole) == "total" or (
        is_of_all
        and _component(whole) is None
        and DISCARDS in map(_part, catches)
        and DISCARDS not in map(_part, at_age)
    )
    if _fleet(whole) == _fleet(total):
        return is_all_deaths and _component(total) not in (None, "total")
    return is_of_all and (is_all_deaths or _part(whole) == _part(total))


def _may_be_sum(whole: Input, part: Input) -> bool:
    if _fleet(whole) == _fleet(part):
        is_part = _component(part) not in (None, "total")
        return _component(whole) == "total" and is_part
    return not _fleet(whole) and (_part(whole) == _part(part) or _component(whole) == "total")


def _home_of(source: Input, paired: Paired) -> Datasets | None:
    """The catch or index that a composition, weights, precision or shares released describe."""
    describes, name = source.attributes.get("describes"), _fleet(source) or source.name
    can_be_of_index = source.kind in (*COMPOSITIONS, "weight-at-age") and describes != "catch"
    is_of_index = can_be_of_index and name in paired.indices and name not in paired.fleets
    if describes == "index" or is_of_index:
        return paired.indices.get(name)
    is_general = source.kind == "weight-at-age" and not (describes or _component(source))
    if is_general and not _fleet(source) and DISCARDS in paired.fleets.get(WHOLE_FISHERY, {}):
        # A Lowestoft import tells the weights of the two parts only by these names.
        return paired.fleets[WHOLE_FISHERY].get(source.name)
    if not _fleet(source) and name not in paired.fleets and len(paired.fleets) == 1:
        name = name if is_general and not source.run else next(iter(paired.fleets))
    parts = paired.fleets.get(name, {})
    if source.kind == "released-share":
        # With no landings, it still states how many of the fleet's releases die.
        return parts.get(LANDINGS) or parts.get(DISCARDS)
    return parts.get(_part(source))


def _place(source: Input, home: Datasets, result: Result) -> None:
    slot = SLOTS[source.kind]
    first = getattr(home, slot)
    if first is None:
        setattr(home, slot, source)
    elif source.run and not first.run and slot != "ages":
        return
    elif first.kind != source.kind or _component(source) == "releases" != _component(first):
        leave_out([source], f"{first.kind} '{first.name}' describes the same fish", result)
    elif source.kind in COMPOSITIONS and first.name == _fleet(first):
        leave_out([source], f"'{first.name}' gives the ages of that fleet", result, warn=True)
    else:
        raise InputError(
            f"The {source.kind} datasets {listed(repr(s.name) for s in (first, source))} describe "
            "the same fleet and component. Bind only one, or set them apart with 'fishdb dataset "
            "set'."
        )
