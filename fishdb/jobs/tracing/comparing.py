"""How two runs differ: in parameters, input cells and software, and how far the estimates moved."""

from collections.abc import Iterable, Iterator, Mapping
from difflib import SequenceMatcher
from itertools import groupby, zip_longest
from math import isclose
from typing import Any

import sqlalchemy as sa

from estimators.result import describe_cell
from fishdb import advice_tables
from fishdb.formats.results.result_headers import our_name
from fishdb.jobs.tracing.replay import TOLERANCE, by_key
from fishdb.jobs.tracing.side_by_side import headline, stored_name
from fishdb.kinds import UNIT_ATTRIBUTES
from fishdb.store.data import changes, datasets, kept_files
from fishdb.store.data.hashing import NOT_CONTENT
from fishdb.store.engine.query_rows import Rows
from fishdb.store.runs import run_reader, run_settings
from fishdb.store.runs.run_reader import StoredRun
from fishdb.store.runs.run_writer import RunInput, json_text
from measures import Measure, measure_of

COLUMNS = ("part", "name", "where", "first", "second", "relative_change")
ROUNDING = 1e-12
"""Converting a unit moves a value by less than this share."""

NEAR_ZERO = 1e-9

Moves = dict[tuple[Any, ...], tuple[Any, Any]]
Row = tuple[str, str, str | None, Any, Any, float | None]


def diff(
    connection: sa.Connection, first: int | str, second: int | str, fold_rounding: bool = False
) -> Rows:
    """`fold_rounding` is for reading: the main results come first among the estimates, a move that
    is only rounding does not count, and a quantity with no other is of the part `rounding`.
    A quantity that can be negative has its largest difference, and no relative change."""
    a, b = (run_reader.find(connection, reference) for reference in (first, second))
    facts = ("stock", "estimator", "estimator_version", "status", "revision")
    rows = [
        *_unlike("run", *({name: getattr(run, name) for name in facts} for run in (a, b))),
        *_advice_years(a, b),
        *_parameters(a, b),
        *_script_lines(connection, a, b),
        *_inputs(connection, a, b),
        *_unlike("software", a.software, b.software),
        *_estimates(connection, a, b, fold_rounding),
    ]
    return Rows(COLUMNS, rows)


def _advice_year(forecast: StoredRun) -> int:
    """A run of release 0.2 does not store it, as it was always two years after the last catch."""
    return int(forecast.parameters.get("advice_year") or forecast.parameters["last_year"] + 2)


def _years_on(a: StoredRun, b: StoredRun) -> int:
    """How much later the second of two forecasts gives its advice.

    One's year of advice can be the other's intermediate year, so they are paired by years ahead.
    """
    if not all(advice_tables.has_catch_options(run) for run in (a, b)):
        return 0
    return _advice_year(b) - _advice_year(a)


def _advice_years(a: StoredRun, b: StoredRun) -> Iterator[Row]:
    if _years_on(a, b):
        first, second = map(_advice_year, (a, b))
        yield ("run", "year of advice", "estimates are paired by years ahead", first, second, None)


def _change(old: Any, new: Any) -> float | None:
    are_numbers = all(isinstance(value, float) for value in (old, new))
    return (new - old) / abs(old) if are_numbers and old else None


def _times(value: Any, factor: float) -> Any:
    return value * factor if isinstance(value, float) else value


def _cell_factor(column: Any, first: Mapping[str, Any], second: Mapping[str, Any]) -> float | None:
    """What takes the second dataset's cells to the first's unit, given their attributes."""
    if column == "number":
        return float(second.get("multiplier", 1) / first.get("multiplier", 1))
    name = UNIT_ATTRIBUTES.get(column)
    return Measure(second.get(name)).factor_to(Measure(first.get(name))) if name else 1.0


def _cell_change(was: Any, now: Any, factor: float | None) -> float | None:
    """Cells are shown as stored, but their change is that of what they stand for."""
    change = None if factor is None else _change(was, _times(now, factor))
    return 0.0 if change and factor != 1 and abs(change) < ROUNDING else change


def _has_moved(old: Any, new: Any, factor: float) -> bool:
    if factor == 1 or old is None or new is None:
        return bool(old != new)
    return not isclose(old, new, rel_tol=ROUNDING)


def _unlike(part: str, first: Mapping[str, Any], second: Mapping[str, Any]) -> Iterator[Row]:
    for name in {**first, **second}:
        old, new = (
            json_text(v) if isinstance(v, list | dict) else v
            for v in (first.get(name), second.get(name))
        )
        if first.get(name) != second.get(name):
            yield (part, name, None, old, new, _change(old, new))


def _parameters(a: StoredRun, b: StoredRun) -> Iterator[Row]:
    for name, (first, second) in run_settings.compared([a, b]).items():
        yield from _unlike("parameter", {name: first}, {name: second})


def _script_lines(connection: sa.Connection, a: StoredRun, b: StoredRun) -> Iterator[Row]:
    if not (a.is_script and b.is_script):
        return
    old, new = (
        (kept_files.intact_content(connection, run.parameters[run_reader.SCRIPT_HASH]) or b"")
        .decode("utf-8-sig", errors="replace")
        .splitlines()
        for run in (a, b)
    )
    if not (old and new):  # a copy was purged
        return
    for change, start, end, new_start, new_end in SequenceMatcher(None, old, new).get_opcodes():
        pairs = zip_longest(old[start:end], new[new_start:new_end]) if change != "equal" else ()
        for at, (was, now) in enumerate(pairs, 1):
            line = (start if now is None else new_start) + at
            yield ("script", "line", str(line), was, now, None)


def _inputs(connection: sa.Connection, a: StoredRun, b: StoredRun) -> Iterator[Row]:
    def title(each: RunInput | None) -> str | None:
        return each and (
            f"run:{each.source_run_id}" if each.source_run_id else f"{each.kind}:{each.name}"
        )

    for role in dict.fromkeys(each.role for each in (*a.inputs, *b.inputs)):
        sides = [[each for each in run.inputs if each.role == role] for run in (a, b)]
        common = {e.dataset_id for e in sides[0]} & {e.dataset_id for e in sides[1]}
        for side in sides:
            side.sort(key=lambda each: (each.dataset_id not in common, each.dataset_id or 0))
        for old, new in zip_longest(*sides):
            if (
                not old
                or not new
                or (old.dataset_id, old.source_run_id) != (new.dataset_id, new.source_run_id)
            ):
                yield ("input", role, None, title(old), title(new), None)
            if (
                old
                and new
                and old.dataset_id
                and new.dataset_id
                and old.kind == new.kind
                and old.sha256 != new.sha256
            ):
                versions = (
                    datasets.required(connection, old.dataset_id, a.revision),
                    datasets.required(connection, new.dataset_id, b.revision),
                )
                for _, key, column, was, now in changes.between(connection, *versions):
                    if column not in (*NOT_CONTENT, "name"):
                        place = ": ".join(
                            filter(None, (new.name if len(sides[1]) > 1 else None, key, column))
                        )
                        factor = _cell_factor(column, *(v.attributes for v in versions))
                        change = _cell_change(was, now, factor)
                        yield ("cell", role, place, was, now, change)


def _beyond_rounding(moves: Moves, values: Iterable[float | None]) -> Moves:
    """Near zero any move seems large, so there it is set against the quantity's largest value."""
    floor = max(ROUNDING, NEAR_ZERO * max((abs(value or 0) for value in values), default=0))
    return {
        key: (old, new)
        for key, (old, new) in moves.items()
        if None in (old, new) or not isclose(old, new, rel_tol=TOLERANCE, abs_tol=floor)
    }


def _is_signed(quantity: str, pairs: Moves) -> bool:
    """A share of a residual or a logarithm means nothing, and is largest where it is near zero."""
    values = (value for pair in pairs.values() for value in pair if value is not None)
    return quantity.endswith("residual") or any(value < 0 for value in values)


def _largest(moves: Moves, by_difference: bool) -> tuple[tuple[Any, ...], float | None]:
    """The place of the largest move, and its relative change unless it is chosen by difference."""

    def size(key: tuple[Any, ...]) -> float:
        old, new = moves[key]
        if None in (old, new):
            return 0
        return float(abs(new - old if by_difference else _change(old, new) or 0))

    key = max(moves, key=size)
    return key, None if by_difference else _change(*moves[key])


def _place(key: tuple[Any, ...], years_on: int) -> str:
    _, series, year, cohort, age = key
    years = f"{year} against {year + years_on}" if year and years_on else year
    return describe_cell(series, years, cohort, age)


def _respelled(a: StoredRun, b: StoredRun) -> dict[str, str]:
    """The first run's name for each quantity that the second spells otherwise, as Catch or SSB."""
    pairs = (
        (stored_name(b, ours), stored_name(a, ours)) for ours in map(our_name, (*a.units, *b.units))
    )
    return {
        second: first
        for second, first in pairs
        if second in b.units.keys() - a.units and first in a.units.keys() - b.units
    }


def _estimates(
    connection: sa.Connection, a: StoredRun, b: StoredRun, fold_rounding: bool
) -> Iterator[Row]:
    """For each quantity that moved, its largest move, in the first run's unit."""
    first, second = (
        by_key(run_reader.estimate_rows(connection, run.run_id).rows) for run in (a, b)
    )
    respelled, years_on = _respelled(a, b), _years_on(a, b)
    second = {
        (respelled.get(name, name), series, year and year - years_on, *rest): row
        for (name, series, year, *rest), row in second.items()
    }
    units = {respelled.get(name, name): measure for name, measure in b.units.items()}

    def measured_as(key: tuple[Any, ...]) -> str:
        """A series with a unit of its own, as a reference point has, is compared by itself."""
        name = f"{key[0]}:{key[1]}"
        has_own = (name in a.units or name in units) and key in first and key in second
        return name if has_own else str(key[0])

    rank = {name: at for at, name in enumerate(headline(a) if fold_rounding else ())}
    in_order = sorted(
        first | second, key=lambda key: (rank.get(key[0], len(rank)), measured_as(key))
    )
    for quantity, group in groupby(in_order, measured_as):
        keys = list(group)
        shared = [key for key in keys if key in first and key in second]
        place = keys[0][:1] if quantity == keys[0][0] else keys[0][:2]
        old, new = a.measure(*place), measure_of(units, *place)
        factor = new.factor_to(old)
        if shared and old != new:
            outcome = f"converted to {old.unit}" if factor else "not compared"
            yield ("unit", quantity, outcome, str(old), str(new), None)
        has_noise = False
        for at, name in ((0, quantity), (1, f"{quantity} se")):
            if factor is None:
                break
            pairs = {key: (first[key][at], _times(second[key][at], factor)) for key in shared}
            moves = {key: pair for key, pair in pairs.items() if _has_moved(*pair, factor)}
            if moves and fold_rounding:
                has_noise = True
                moves = _beyond_rounding(moves, (was for was, _ in pairs.values()))
            if moves:
                key, change = _largest(moves, fold_rounding and _is_signed(name, pairs))
                where = f"{len(moves)} of {len(shared)} moved, most at {_place(key, years_on)}"
                yield ("estimate", name, where, *moves[key], change)
                break
        else:
            if has_noise:
                yield ("rounding", quantity, None, None, None, None)
        if len(shared) < len(keys):
            counts = (sum(key not in other for key in keys) for other in (second, first))
            yield ("estimate", quantity, "count in this run only", next(counts), next(counts), None)
