"""What jobs give back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Self

from fishdb.store.engine.query_rows import Rows

if TYPE_CHECKING:
    import pandas as pd

    from fishdb.store.data.dataset_writer import DatasetChange

Progress = Callable[[int, int], None]
"""Called with how much is done, and of how much."""


@dataclass(frozen=True)
class Change:
    """An import or a correction. `revision` is None where nothing changed.

    notes: how a file was read. preview: its first rows, by line.
    """

    revision: int | None
    datasets: Sequence["DatasetChange"]
    notes: Sequence[str] = ()
    preview: "pd.DataFrame | None" = None
    is_dry_run: bool = False
    file_warnings: Sequence[str] = ()

    @property
    def added(self) -> int:
        return sum(change.added for change in self.datasets)

    @property
    def revised(self) -> int:
        return sum(change.revised for change in self.datasets)

    @property
    def retired(self) -> int:
        return sum(change.retired for change in self.datasets)

    def as_rows(self) -> Rows:
        names = ("stock", "kind", "dataset", "added", "revised", "retired", "unchanged", "missing")
        rows = [
            [self.revision, *(getattr(change, name) for name in names)] for change in self.datasets
        ]
        return Rows(("revision", *names), rows)

    @property
    def warnings(self) -> list[str]:
        return [*self.file_warnings, *(text for each in self.datasets for text in each.warnings)]

    def _reworded(self, reword: Callable[[str], str]) -> Self:
        return replace(
            self,
            datasets=[replace(d, warnings=list(map(reword, d.warnings))) for d in self.datasets],
            notes=list(map(reword, self.notes)),
            file_warnings=list(map(reword, self.file_warnings)),
        )


class Step(NamedTuple):
    """One thing that a plan or a refresh did. `outcome` is done, unchanged, failed or skipped."""

    step: str
    stock: str
    name: str
    outcome: str
    revision: int | None = None
    run_id: int | None = None
    detail: str | None = None


@dataclass(frozen=True)
class Export:
    """The files that an export wrote, and what it has to tell the user."""

    files: Sequence[Path]
    notes: Sequence[str]
    warnings: Sequence[str] = ()

    def _reworded(self, reword: Callable[[str], str]) -> Self:
        notes, warnings = (list(map(reword, texts)) for texts in (self.notes, self.warnings))
        return replace(self, notes=notes, warnings=warnings)


@dataclass(frozen=True)
class Replay:
    """How a run that was computed again compares with what it stored.

    differences: what did not come back. versions: the software that changed.
    corrections: where it differs, what was corrected in its estimator since it was made.
    """

    run_id: int
    compared: int
    largest_difference: float
    differences: Sequence[str]
    versions: Sequence[str]
    corrections: Sequence[str] = ()

    @property
    def matches(self) -> bool:
        return not self.differences
