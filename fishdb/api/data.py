"""A stock's data: in, out, and corrected."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TextIO

from fishdb import store
from fishdb.api.base import OpenArchive, RunName, TableT
from fishdb.jobs.outcomes import Change, Export
from fishdb.kinds import get_kind
from fishdb.requests import data as requests
from fishdb.requests.base import File

if TYPE_CHECKING:
    import pandas as pd

    from fishdb.store.data.revisions import Moment


class DataMethods(OpenArchive[TableT]):
    def datasets(self, *, stock: str | None = None, kind: str | None = None) -> TableT:
        """The datasets in use, with their attributes."""
        request = requests.ListDatasetsRequest(stock, kind)
        kind = request.kind and get_kind(request.kind).name
        return self._list(store.listings.list_datasets, request.stock, kind)

    def import_file(
        self,
        kind: str,
        file: File | pd.DataFrame,
        *,
        stock: str,
        dataset: str | None = None,
        attributes: Mapping[str, Any] | None = None,
        replace: bool = False,
        replace_years: bool = False,
        edits: str | None = None,
        dry_run: bool = False,
        message: str | None = None,
        keep_file: bool | None = None,
        **how_to_read: Any,
    ) -> Change:
        """Import a file or a DataFrame as one revision. `how_to_read` takes the reading options."""
        from fishdb.jobs.data.importing import import_file

        return import_file(
            self._database, requests.ImportRequest.with_reading(locals(), how_to_read)
        )

    def read(
        self, kind: str, *, stock: str, dataset: str | None = None, at: Moment | None = None
    ) -> pd.DataFrame:
        """A dataset's rows, now or `at` a revision or day. `.attrs` has its attributes."""
        from fishdb.jobs.data.exporting import read_frame

        return read_frame(self._database, requests.ReadRequest.of(locals()))

    def export(
        self,
        kind: str,
        output: File | TextIO,
        *,
        stock: str | None = None,
        dataset: str | Sequence[str] | None = None,
        at: Moment | None = None,
        wide: bool = False,
        value: str | None = None,
        run: RunName | None = None,
        revision: int | None = None,
        overwrite: bool = False,
        elements: Mapping[str, Any] | None = None,
        retro: RunName | None = None,
    ) -> Export:
        """Write a dataset as CSV or .xlsx. `kind` may be all, lowestoft, estimates, sag or file."""
        from fishdb.jobs.data.exporting import export

        return export(self._database, requests.ExportRequest.of(locals()))

    def edit(
        self,
        kind: str,
        *,
        stock: str,
        where: Mapping[str, Any] | None = None,
        values: Mapping[str, Any] | None = None,
        add: bool = False,
        delete: bool = False,
        dataset: str | None = None,
        every: bool = False,
        message: str | None = None,
        expect_revision: int | None = None,
    ) -> Change:
        """Correct or delete the one row that `where` picks, or with `every` all that it does.

        `add` makes a new row of `values`. With `expect_revision`, it refuses if the rows or their
        units have changed since that revision.
        """
        from fishdb.jobs.data import editing

        return editing.edit_rows(self._database, requests.EditRequest.of(locals()))

    def set_dataset(
        self,
        kind: str,
        attributes: Mapping[str, Any],
        *,
        stock: str,
        dataset: str | None = None,
        message: str | None = None,
        expect_revision: int | None = None,
    ) -> Change:
        """Change a dataset's attributes. None clears one."""
        from fishdb.jobs.data import editing

        return editing.set_attributes(self._database, requests.SetDatasetRequest.of(locals()))

    def rename_dataset(
        self,
        kind: str,
        new_name: str,
        *,
        stock: str,
        dataset: str | None = None,
        message: str | None = None,
        expect_revision: int | None = None,
    ) -> Change:
        """Rename a dataset. Its runs follow."""
        from fishdb.jobs.data import editing

        return editing.rename(self._database, requests.RenameDatasetRequest.of(locals()))

    def retire_dataset(
        self,
        kind: str,
        *,
        stock: str,
        dataset: str | None = None,
        message: str | None = None,
        expect_revision: int | None = None,
    ) -> Change:
        """Take a dataset out of use. Its history stays."""
        from fishdb.jobs.data import editing

        return editing.retire(self._database, requests.RetireDatasetRequest.of(locals()))
