"""The dataset, and the revision, that an address names."""

from dataclasses import dataclass

from flask import request

from fishdb.errors import NotFoundError
from fishdb.kinds import Kind, get_kind
from fishdb.store.browsing import dataset_rows
from fishdb.store.data import revisions
from fishdb.store.data.datasets import DatasetVersion
from fishdb.web import addresses, serving
from fishdb.web.data_cells import title_of


@dataclass(frozen=True)
class ChosenDataset:
    """A dataset's versions, and the revision `at` which to show it: None for today."""

    history: list[DatasetVersion]
    at: int | None

    @classmethod
    def by_address(cls, kind: Kind | None = None) -> "ChosenDataset":
        """The dataset that the request names. A page for one `kind` needs none in its address."""
        stock, name = (serving.text_argument("stock"), serving.text_argument("dataset"))
        kind = kind or get_kind(serving.text_argument("kind"))
        at = request.args.get("at")
        return cls(
            serving.read(dataset_rows.history, stock, kind, name),
            serving.read(revisions.resolve, at) if at else None,
        )

    def as_of(self, revision: int | None) -> DatasetVersion | None:
        """The version that stood at a revision, or None if the dataset came later."""
        earlier = [v for v in self.history if revision is None or v.revision <= revision]
        return earlier[-1] if earlier else None

    @property
    def version(self) -> DatasetVersion:
        if found := self.as_of(self.at):
            return found
        first = self.history[0]
        raise NotFoundError(f"The {first} began in revision {first.revision}, after {self.at}.")

    @property
    def trail(self) -> list[tuple[str, str]]:
        """The links that lead from the home page to this dataset."""
        shown = self.version
        return [
            ("Stocks", "/"),
            (shown.stock, addresses.stock(shown.stock)),
            (title_of(shown), addresses.dataset(shown.stock, shown.kind.name, shown.name, self.at)),
        ]

    @property
    def notices(self) -> list[str]:
        """Sentences that say if the data shown are retired, or have since changed."""
        if self.version.is_retired:
            return [f"This dataset was retired in revision {self.version.revision}."]
        if self.version is self.history[-1]:
            return []
        return [
            f"These are the data as they stood at revision {self.at}. The dataset has changed "
            f"since, last in revision {self.history[-1].revision}."
        ]
