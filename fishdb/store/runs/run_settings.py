"""Stored runs' parameters as people compare them: on the site, in reports and in `diff`."""

import re
from collections.abc import Sequence
from typing import Any

from fishdb.store.runs.run_reader import StoredRun


def set_by(run: StoredRun, name: str) -> str:
    """Where a parameter's value came from. A recorded run has no defaults."""
    if name in run.given:
        return "the user"
    return "the file" if run.origin == "record" else "default"


def _as_ours(name: str, value: Any) -> Any:
    """A recorded run keeps its ages as they were typed, as in 2-4, where ours have [2, 4]."""
    ages = re.findall(r"([0-9]+)(?:\.0+)?", str(value)) if name.endswith("_ages") else []
    return [int(ages[0]), int(ages[-1])] if len(ages) in (1, 2) else value


def _settings(run: StoredRun) -> dict[str, Any]:
    if run.origin != "record":
        return run.parameters
    return {name: _as_ours(name, value) for name, value in run.parameters.items()}


def differ(values: Sequence[Any]) -> bool:
    """Whether some values are not all equal. 2 equals 2.0, and a table's order does not count."""
    return any(value != values[0] for value in values)


def compared(runs: Sequence[StoredRun]) -> dict[str, list[Any]]:
    """Each parameter's value in each run, or None where the run has none.

    One estimator's default is no difference from another estimator that lacks the parameter,
    so it is left out.
    """
    settings = [_settings(run) for run in runs]
    is_mixed = len({run.estimator for run in runs}) > 1

    def is_telling(name: str) -> bool:
        held = [(run, own[name]) for run, own in zip(runs, settings, strict=True) if name in own]
        values = [value for _, value in held]
        is_chosen = any(set_by(run, name) != "default" for run, _ in held)
        is_shared = not is_mixed or len(held) == len(runs)
        return any(v is not None for v in values) and (is_chosen or is_shared or differ(values))

    names = dict.fromkeys(name for own in settings for name in own)
    return {name: [own.get(name) for own in settings] for name in names if is_telling(name)}
