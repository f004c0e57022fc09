"""Keeps a setting from changing its meaning when a run is made like a past one."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from estimators.contract import Anchor, Estimator
from fishdb.errors import listed
from fishdb.store.runs.run_reader import StoredRun


@dataclass(frozen=True)
class CarriedOver:
    """`anchors` have only the settings that come from `past`. `held` stands in for defaults."""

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
            if given and anchor.is_held and name not in set_anew and past.parameters.get(name):
                held[name] = past.parameters[name]
            if carried := tuple(s for s in given if s not in set_anew):
                anchors.append(anchor._replace(settings=carried))
        return cls(past, tuple(anchors), held)

    def moves(self, parameters: Mapping[str, Any]) -> list[str]:
        """Each anchor that has another value among a new run's `parameters`."""
        if self.past is None or self.past.error:  # a failed run has no defaults worked out
            return []
        return [
            f"run {self.past.run_id} set {listed(settings)} for {name} {was or 'unset'}, which is "
            f"now {now or 'unset'}"
            for name, settings, _ in self.anchors
            if (was := self.past.parameters.get(name)) != (now := parameters.get(name))
        ]

    def refusal(self, parameters: Mapping[str, Any]) -> str | None:
        if self.past is None or not (moves := self.moves(parameters)):
            return None
        return (
            f"These settings do not carry over: {'; '.join(moves)}. Use 'run "
            f"{self.past.estimator} --like {self.past.run_id} --label {self.past.label}', and give "
            "each anew with --set NAME=VALUE, or drop it with --set NAME=null."
        )
