"""A stock's data: in, out, and corrected."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from fishdb import store
from fishdb.api.base import File, Opened, RunName, TableT, reference_of
from fishdb.errors import InvalidInputError
from fishdb.jobs.outcomes import Change, Export
from fishdb.kinds import get_kind

if TYPE_CHECKING:
    import pandas as pd

    from fishdb.store.data.revisions import Moment


class DataMethods(Opened[TableT]):
    def datasets(self, *, stock: str | None = None, kind: str | None = None) -> TableT:
        """The datasets in use, with their attributes."""
        return self._list(store.listings.list_datasets, stock, kind and get_kind(kind).name)

    def import_file(
        self,
        kind: str,
        file: File | pd.DataFrame,
        *,
        stock: str,
        dataset: str | None = None,
        attributes: Mapping[str, Any] | None = None,
        replace: bool = False,
        dry_run: bool = False,
        message: str | None = None,
        keep_file: bool | None = None,
        **how_to_read: Any,
    ) -> Change:
        """Import a file or a DataFrame as one revision. `how_to_read` takes the reading options."""
        from fishdb.formats.contract import read_options
        from fishdb.jobs.data.importing import ImportRequest, import_file

        request = ImportRequest(
            kind=kind,
            file=file,
            stock=stock,
            dataset=dataset,
            attributes=attributes or {},
            options=read_options(how_to_read),
            replace=replace,
            message=message,
            keep_file=keep_file,
        )
        return import_file(self._database, request, dry_run)

    def read(
        self, kind: str, *, stock: str, dataset: str | None = None, at: Moment | None = None
    ) -> pd.DataFrame:
        """A dataset's rows, now or `at` a revision or day. `.attrs` has its attributes."""
        from fishdb.jobs.data.exporting import read_frame

        return read_frame(self._database, kind, stock, dataset, at)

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
    ) -> Export:
        """Write a dataset as CSV or .xlsx. `kind` may be all, lowestoft, estimates or file."""
        from fishdb.jobs.data import exporting, originals

        if kind == "file":
            if (revision is None) == (run is None) or stock or dataset or wide or value or at:
                raise InvalidInputError("Export a file with either --revision or --run, alone.")
            if not isinstance(output, str | os.PathLike):
                raise InvalidInputError("Original files go into a folder. Give -o FOLDER.")
            reference = None if run is None else reference_of(run)
            return originals.export_files(
                self._database, Path(output), revision, reference, overwrite
            )
        if revision is not None:
            raise InvalidInputError("--revision is for 'export file'. For past data, give --at.")
        names = [dataset] if isinstance(dataset, str) else list(dataset or ())
        if kind == "estimates" and run is not None:
            return exporting.export_run(self._database, output, reference_of(run), overwrite)
        if kind == "estimates" or run is not None or stock is None:
            raise InvalidInputError("Export a kind of data with --stock, or estimates with --run.")
        return exporting.export_data(
            self._database,
            kind,
            output,
            stock=stock,
            names=names,
            at=at,
            wide=wide,
            value=value,
            overwrite=overwrite,
        )

    def edit(
        self,
        kind: str,
        *,
        stock: str,
        where: Mapping[str, Any],
        values: Mapping[str, Any] | None = None,
        delete: bool = False,
        dataset: str | None = None,
        every: bool = False,
        message: str | None = None,
    ) -> Change:
        """Correct or delete the one row that `where` picks, or with `every` all that it does."""
        from fishdb.jobs.data import editing

        return editing.edit_rows(
            self._database,
            target=(kind, stock, dataset),
            where=where,
            values=values,
            delete=delete,
            every=every,
            message=message,
        )

    def set_dataset(
        self,
        kind: str,
        attributes: Mapping[str, Any],
        *,
        stock: str,
        dataset: str | None = None,
        message: str | None = None,
    ) -> Change:
        """Change a dataset's attributes. None clears one."""
        from fishdb.jobs.data import editing

        return editing.set_attributes(self._database, (kind, stock, dataset), attributes, message)

    def rename_dataset(
        self,
        kind: str,
        new_name: str,
        *,
        stock: str,
        dataset: str | None = None,
        message: str | None = None,
    ) -> Change:
        """Rename a dataset. Its runs follow."""
        from fishdb.jobs.data import editing

        return editing.rename(self._database, (kind, stock, dataset), new_name, message)

    def retire_dataset(
        self, kind: str, *, stock: str, dataset: str | None = None, message: str | None = None
    ) -> Change:
        """Take a dataset out of use. Its history stays."""
        from fishdb.jobs.data import editing

        return editing.retire(self._database, (kind, stock, dataset), message)
