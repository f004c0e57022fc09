"""Keeps a setting from changing its meaning when a run is made like a past one."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from estimators.contract import Anchor, Estimator
from fishdb.errors import InvalidInputError, listed
from fishdb.messages import Command, Message, Placeholder, Remedy
from fishdb.store.runs.run_reader import StoredRun

GIVE_ANEW = Message(
    "each anew with ",
    Remedy(parameters={Placeholder("NAME"): Placeholder("VALUE")}),
    ", or drop it with ",
    Remedy(parameters={Placeholder("NAME"): None}),
    ".",
)


def like_command(past: StoredRun, **options: Any) -> Command:
    """The command that makes the next version of a run's label."""
    label = None if past.label == past.estimator else past.label
    return Command("run", past.estimator, like=past.run_id, label=label, **options)


@dataclass(frozen=True)
class CarriedOver:
    """The settings that a new run takes from a `past` one, and what they depend on.

    anchors: the estimator's, cut down to the settings that come from `past`.
    held: past values that take the place of defaults.
    """

    past: StoredRun | None = None
    anchors: tuple[Anchor, ...] = ()
    held: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of(
        cls, estimator: Estimator[Any], past: StoredRun | None, set_anew: Collection[str]
    ) -> "CarriedOver":
        if past is None:
            return cls()
        anchors, held = [], {}
        for anchor in estimator.anchors:
            name, given = anchor.parameter, [s for s in anchor.settings if s in past.given]
            if name not in past.parameters and name not in set_anew and not past.error:
                continue  # the parameter is newer than that run, and its default keeps the meaning
            if anchor.only_if_set and name not in set_anew:
                continue
            if given and anchor.is_held and name not in set_anew and past.parameters.get(name):
                held[name] = past.parameters[name]
            if carried := tuple(s for s in given if s not in set_anew):
                anchors.append(anchor._replace(settings=carried))
        return cls(past, tuple(anchors), held)

    @property
    def settings(self) -> list[str]:
        return list(dict.fromkeys(name for anchor in self.anchors for name in anchor.settings))

    def for_stock(self, stock: str) -> "CarriedOver":
        """What carries over to a stock: nothing, and no catch limit, if it is another one."""
        if self.past is None or self.past.stock == stock:
            return self
        if self.settings:
            raise InvalidInputError(
                f"Run {self.past.run_id} set {listed(self.settings)} for {self.past.stock}, which "
                f"does not carry over to {stock}. Give ",
                GIVE_ANEW,
            )
        return CarriedOver()

    def moves(self, parameters: Mapping[str, Any]) -> list[str]:
        """A sentence for each anchor that has another value among a new run's `parameters`."""
        if self.past is None or self.past.error:  # a failed run has no defaults worked out
            return []
        return [
            f"run {self.past.run_id} set {listed(settings)} for {name} {was or 'unset'}, which is "
            f"now {now or 'unset'}"
            for name, settings, *_ in self.anchors
            if (was := self.past.parameters.get(name)) != (now := parameters.get(name))
        ]

    def refusal(self, parameters: Mapping[str, Any]) -> str | None:
        """Why a new run with these `parameters` cannot be stored, if an anchor has moved."""
        if self.past is None or not (moves := self.moves(parameters)):
            return None
        cause = f"These settings do not carry over: {'; '.join(moves)}."
        return Message(f"{cause} Use '", like_command(self.past), "', and give ", GIVE_ANEW)
