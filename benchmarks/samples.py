"""The time and memory of catch-ages, and how they grow with the fish."""

from collections.abc import Iterator

import numpy as np

import fishdb
from benchmarks.measuring import Cost, Line, program, under
from estimators.simulation.fishery_samples import simulate_fishery

STATED = {"length_unit": "cm", "length_type": "fork", "unit": "kg", "weight_type": "whole"}


def _cost(times: int) -> Cost:
    """A whole command on so many times 100,000 fish, of ten years and two fleets."""
    fishery = simulate_fishery(
        np.random.default_rng(1), trips=100 * times, fish_per_trip=50, aged_per_class=30 * times
    )
    fishery.fish.to_csv("fish.csv", index=False)
    fishery.landings.to_csv("landings.csv", index=False)
    with fishdb.init(db := f"fish-{times}.sqlite") as archive:
        archive.add_stock("cod")
        archive.import_file("fish-samples", "fish.csv", stock="cod", attributes=STATED)
        weights = {name: STATED[name] for name in ("unit", "weight_type")}
        archive.import_file("landings", "landings.csv", stock="cod", attributes=weights)
    settings = ("--set", "plus_age=10", "--set", "replicates=500")
    return program("fishdb", "--db", db, "run", "catch-ages", "--stock", "cod", *settings)


def catch_ages() -> Iterator[Line]:
    small = _cost(1)
    work = "`catch-ages` on 100,000 fish, with 500 replicates"
    yield Line(f"{work}: CPU time", f"{small.cpu_seconds:.3g} s")
    yield under("its memory", small.megabytes, 1000, "MB")
    large = _cost(10)
    for what, ours, theirs, unit in (
        ("CPU time", large.cpu_seconds, small.cpu_seconds, "s"),
        ("memory", large.megabytes, small.megabytes, "MB"),
    ):
        measured = f"{ours:,.0f} {unit}: {ours / theirs:.2g} ×"
        yield Line(
            f"the same on a million fish: {what}", measured, "at most 10 ×", ours <= 10 * theirs
        )
