"""Shows what an import would do, and how each cell was read, and stores nothing."""

from dataclasses import dataclass, replace

from fishdb.errors import ConflictError, FishdbError, InvalidInputError
from fishdb.formats import dispatch
from fishdb.formats.account import ShownSheet
from fishdb.formats.contract import ReadOptions
from fishdb.formats.problems import lines_of, spelt_out
from fishdb.jobs.data.importing import import_file
from fishdb.jobs.data.watching import ChangedCell, DatasetSample, ImportWatcher
from fishdb.jobs.outcomes import Change
from fishdb.messages import Remedy
from fishdb.requests.data import ImportRequest
from fishdb.store.engine.database import Database

__all__ = ["ChangedCell", "DatasetSample", "Preview", "preview", "spelt_out"]


@dataclass(frozen=True)
class Preview:
    """An import that was tried and rolled back. It has either a `change` or an `error`.

    change: what a dry run gives: counts by dataset, notes and warnings.
    samples: for each dataset that was read, its counts and the first cells that would change.
    sheet: marked where one table was read, unmarked after an error, and None for a whole stock.
    error: the refusal or the question, with its remedies.
    """

    change: Change | None
    samples: list[DatasetSample]
    sheet: ShownSheet | None
    error: FishdbError | None = None

    @property
    def error_lines(self) -> list[int]:
        """The lines of the sheet that the error names."""
        return lines_of(self.error)

    @property
    def answers(self) -> list[Remedy]:
        """The error's remedies, each once. One such as `--map year=HEADER` becomes a remedy for
        each header that could be meant; only what the user must type stays a placeholder."""
        remedies = self.error.remedies if self.error else []
        ways = [way for remedy in remedies for way in spelt_out(remedy)]
        return [way for at, way in enumerate(ways) if way not in ways[:at]]


def preview(database: Database, request: ImportRequest) -> Preview:
    """Try an import. A refusal of the file is given back, and not raised."""
    watcher = ImportWatcher()
    try:
        change = import_file(database, replace(request, dry_run=True), watcher)
    except (InvalidInputError, ConflictError) as error:
        sheet = watcher.account.shown or dispatch.refused_sheet(
            request.kind, request.file, ReadOptions.of(vars(request)), error
        )
        return Preview(None, [], sheet, error)
    sheet = None if request.kind == "all" else watcher.account.shown
    return Preview(change, watcher.samples, sheet)
