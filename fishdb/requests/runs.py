"""Requests that make runs, look at them, and keep them up to date."""

from collections.abc import Callable, Mapping, Sequence
from math import prod
from typing import Any

from fishdb.errors import InvalidInputError, Place
from fishdb.messages import Option, Remedy
from fishdb.requests import value_types as types
from fishdb.requests.base import (
    Field,
    File,
    MissingOptionError,
    Request,
    StockFilter,
    argument,
    flag,
    option,
    progress_option,
    stock_option,
    table,
)
from fishdb.requests.data import HowToRead, at_option
from fishdb.requests.value_types import PATH, RUN, TEXT, integer

MAX_SWEEP_RUNS = 100_000
RUN_NAME = "A run's id, or STOCK/LABEL[@VERSION]."
LABEL = "The run's name within its stock; by default its estimator's."
ADVICE_TABLES = (
    *("catch-options", "assumptions", "projection", "intervals", "fleets", "fleet-intervals"),
    *("status", "missed-targets", "reference-points"),
)
PARTS = ("estimates", "parameters", "inputs", "warnings", "marks", *ADVICE_TABLES)
RECORD_READING_OPTIONS = ("map", "sheet", "decimal", "encoding", "first_age")


class WhereToCompute(Request, kw_only=True):
    """The options of every command that computes. They are the user's to give, never a plan's."""

    workers: int = option(
        integer(1), "Compute in N local processes.", "N", default=1, is_plan_key=False
    )
    cluster: str | None = option(
        TEXT, "Compute on this Dask scheduler's workers.", "ADDRESS", is_plan_key=False
    )
    run_scripts: bool = flag(
        "Let scripts that are stored in the archive run. They can do anything that you can.",
        is_plan_key=False,
    )
    progress: Callable[[int, int], None] | None = progress_option()

    def check(self) -> None:
        if self.workers > 1 and self.cluster:
            raise InvalidInputError(
                "Give ",
                Option("workers"),
                " or ",
                Option("cluster"),
                ", but not both.",
                place=Place(option="cluster"),
            )


class RunRequest(WhereToCompute, command="run"):
    """One run, or a sweep over parameters and roles. A parameter set to None takes its default.

    `parameters` and `sweep` win over the file of `settings`, and that over the run it is `like`.
    """

    estimator: str = argument(TEXT, "The method, such as vpa.")
    stock: str | None = stock_option("The stock; by default that of --like.", is_required=False)
    inputs: Mapping[str, Sequence[str]] = table(
        types.INPUTS_BY_ROLE,
        "Bind a role to DATASET, KIND:DATASET, run:RUN, or * for all that fit.",
        "ROLE=DATASET",
    )
    parameters: Mapping[str, Any] = table(
        types.PARAMETERS,
        "A parameter: a number, text, 2-4, 1983,1992, 4:0.1,5:0.2, or JSON.",
        "NAME=VALUE",
    )
    settings: File | None = option(
        PATH, "Parameters from TOML, model.cfg or an ASAP file. --set wins over it.", "FILE"
    )
    sweep: Mapping[str, Sequence[Any]] = table(
        types.SWEEP,
        "A run for each value of a parameter or role. Several make a grid.",
        "NAME=V1,V2",
    )
    like: int | str | None = option(RUN, "Start from this run's inputs and parameters.", "RUN")
    script: File | None = option(PATH, "For 'run script': your own .R or .py file.", "FILE")
    time_limit: float | None = option(types.SECONDS, "For a script; by default an hour.", "SECONDS")
    units: Mapping[str, str] = table(
        types.UNIT_BY_QUANTITY,
        "For a script: the unit that a result is in, such as ssb=t.",
        "QUANTITY=UNIT",
    )
    label: str | None = option(TEXT, LABEL)
    at: int | str | None = at_option()

    def check(self) -> None:
        super().check()
        if self.stock is None and self.like is None:
            raise MissingOptionError(
                "Name the stock, with ", Remedy(stock=...), ".", place=Place(option="stock")
            )
        place = Place(option="sweep")
        for name in sorted(self.sweep.keys() & self.parameters.keys()):
            raise InvalidInputError(f"{name} is both set and swept.", place=place)
        if (count := prod(map(len, self.sweep.values()))) > MAX_SWEEP_RUNS:
            raise InvalidInputError(
                f"The sweep has {count:,} runs. The limit is {MAX_SWEEP_RUNS:,}.", place=place
            )


class BatchRequest(WhereToCompute, command="batch"):
    plan: File = argument(PATH, "The plan's file.", "PLAN.toml")
    dry_run: bool = flag("Check the plan and say what it would do.")


class RetroRequest(WhereToCompute, command="retro"):
    run: int | str = argument(RUN, RUN_NAME)
    peels: int = option(integer(1), "Years to peel off, one by one.", default=5)


class DiagnoseRequest(WhereToCompute, command="diagnose"):
    run: int | str = argument(RUN, RUN_NAME)
    peels: int | None = option(
        integer(0), "Years to peel off, one by one; by default 5, or as many as the run allows."
    )
    leave_out: bool = flag("Do not leave out each index in turn.", default=True)
    starts: int = option(integer(0, 1000), "Jittered starts to try.", default=10)
    seed: int = option(integer(0), "Of the jitter.", default=1)


class RecordRequest(HowToRead, command="record"):
    file: Sequence[File] = argument(
        types.RECORDED_FILES, "The program's files, or their folder.", "FILE..."
    )
    stock: str = stock_option()
    model: str | None = option(TEXT, "The other program, if its files do not say.", "NAME")
    inputs: Mapping[str, Sequence[str]] = table(
        types.INPUTS_BY_ROLE, "A dataset that it used.", "ROLE=KIND:DATASET"
    )
    parameters: Mapping[str, Any] = table(
        types.PARAMETERS, "A parameter. VALUE is JSON, else text.", "NAME=VALUE"
    )
    units: Mapping[str, str] = table(
        types.UNIT_BY_QUANTITY,
        "The unit that a quantity is in, such as ssb=t. Nothing is converted.",
        "QUANTITY=UNIT",
    )
    label: str | None = option(TEXT, LABEL)
    at: int | str | None = at_option()

    @classmethod
    def command_fields(cls) -> list[Field]:
        """Of the reading options, the command has only a few."""
        lacking = {each.keyword for each in HowToRead.fields()} - set(RECORD_READING_OPTIONS)
        return [each for each in cls.fields() if each.keyword not in lacking]


class StoreRequest(Request, command="store"):
    file: File = argument(PATH, "The file in which a finished run was kept.", "FILE")


class EstimatorsRequest(Request, command="estimators"):
    name: str | None = argument(TEXT, "The estimator to describe.", default=None)


class ListRunsRequest(StockFilter, command="runs"):
    estimator: str | None = option(TEXT, "Only this estimator's.")
    label: str | None = option(TEXT, "Only this label's.")
    batch: int | None = option(types.BATCH, "Only this sweep's.", "ID")


class ShowRequest(Request, command="show"):
    run: int | str = argument(RUN, RUN_NAME)
    part: str | None = option(
        types.choice("part of a run", *PARTS),
        "Only this part; warnings has the notes too, and those after marks are tables of advice. "
        "CSV and JSON give estimates by default.",
    )
    quantities: Sequence[str] = option(types.TEXTS, "Only this quantity's estimates.", default=())


class MarkRequest(Request, command="mark"):
    run: int | str = argument(RUN, RUN_NAME)
    mark: str = argument(
        types.choice("mark", "accepted", "withdrawn", "none"), "The run's new mark."
    )
    reason: str | None = option(
        types.FREE_TEXT, "Why, for the record.", aliases=("-m", "--message")
    )
    whole_batch: bool = flag("Every run of its sweep or retrospective.")


class DiffRequest(Request, command="diff"):
    first: int | str = argument(RUN, RUN_NAME, "RUN")
    second: int | str = argument(RUN, RUN_NAME, "RUN")
    fold_rounding: bool = flag("Set aside moves under one part in a million.", is_python_only=True)


class ReplayRequest(WhereToCompute, command="replay"):
    run: int | str = argument(RUN, RUN_NAME)


class StatusRequest(StockFilter, command="status"):
    pass


class RefreshRequest(WhereToCompute, StockFilter, command="refresh"):
    pass
