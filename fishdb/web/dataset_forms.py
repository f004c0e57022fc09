"""What the forms that change a dataset share: they act only on the data that their page showed."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from flask import request
from werkzeug import Response

from fishdb.errors import InvalidInputError, NotFoundError
from fishdb.jobs.outcomes import Change
from fishdb.requests.base import Request
from fishdb.store.data import datasets
from fishdb.store.data.datasets import DatasetVersion
from fishdb.store.data.expected_revision import OutOfDateError
from fishdb.store.engine.valid_names import LARGEST_ID
from fishdb.web import addresses, column_inputs, forms, outcomes, serving
from fishdb.web.chosen_dataset import ChosenDataset
from fishdb.web.forms import Input


class PresetInput(Input):
    """An input that shows its `value`, whatever the form was sent with."""

    @property
    def shown(self) -> Any:
        return self.value


def sent_number(name: str) -> int:
    """A hidden number that the form must have been sent with."""
    text = request.form.get(name, "")
    if not (text.isascii() and text.isdigit() and len(text) < 11 and int(text) <= LARGEST_ID):
        raise InvalidInputError("The form came without all its parts. Load its page again.")
    return int(text)


@dataclass(frozen=True)
class ShownDataset:
    """A dataset as a form's page showed it, and as it is now."""

    seen: DatasetVersion
    now: DatasetVersion

    @classmethod
    def of_form(cls) -> "ShownDataset":
        """The address names the dataset. A sent form has its id, as it may have been renamed."""
        if request.method != "POST":
            now = ChosenDataset.by_address().history[-1]
            if now.is_retired:
                raise NotFoundError(f"The {now} was retired in revision {now.revision}.")
            return cls(now, now)
        dataset_id = sent_number("dataset_id")
        seen = serving.read(datasets.by_id, dataset_id, sent_number("expect_revision"))
        if seen is None:
            raise NotFoundError("The form is of a dataset that this archive does not have.")
        return cls(seen, serving.read(datasets.required, dataset_id, None))

    @property
    def options(self) -> dict[str, Any]:
        """The fields of a request that name the dataset, and the revision that was shown."""
        now = self.now
        names = {"kind": now.kind.name, "stock": now.stock, "dataset": now.name}
        return names | {"expect_revision": self.seen.revision}

    @property
    def address(self) -> str:
        return addresses.dataset(self.now.stock, self.now.kind.name, self.now.name)


def link(path: str, version: DatasetVersion, /, **more: Any) -> str:
    """The address of a form on a dataset."""
    names = {"stock": version.stock, "kind": version.kind.name, "dataset": version.name}
    return addresses.address(path, **names, **more)


def reason(*, is_required: bool = False) -> Input:
    return Input("message", "Reason", help="Why, for the history.", is_required=is_required)


def done(address: str, summary: str, asked: Request, change: Change) -> Response:
    """Go on to a page that begins with what a change did."""
    if change.revision is None:
        return outcomes.done(address, "Nothing changed, so there is no new revision.")
    summary = f"{summary} This is revision {change.revision}."
    return outcomes.done(address, summary, asked, notes=change.notes, warnings=change.warnings)


@dataclass
class Layout:
    """What a form shows of one version of a dataset."""

    inputs: Sequence[Input]
    facts: Sequence[tuple[str, Any]] = ()


def respond(
    shown: ShownDataset,
    form: forms.Form,
    layout_of: Callable[[DatasetVersion], Layout | None],
    act: Callable[[], Response],
    *about: str,
    **context: Any,
) -> Response:
    """Like `forms.respond`. `layout_of` gives None for a version that lacks the form's subject.

    A form that is refused as out of date comes back with today's values, apart from those that
    were retyped. To send it again then undoes nobody's change unseen.
    """
    facts: list[tuple[str, Any]] = []

    def lay_out(version: DatasetVersion, layout: Layout) -> None:
        hidden = {"dataset_id": version.dataset_id, "expect_revision": version.revision}
        form.inputs = [
            *layout.inputs,
            *(PresetInput(name, "", "hidden", value=value) for name, value in hidden.items()),
        ]
        facts[:] = layout.facts

    def act_or_catch_up() -> Response:
        try:
            return act()
        except OutOfDateError:
            now = serving.read(datasets.required, shown.now.dataset_id, None)
            if today := layout_of(now):
                typed = column_inputs.retyped(list(form.visible.values()))
                today.inputs = [
                    each if each.name in typed else PresetInput(**asdict(each))
                    for each in today.inputs
                ]
                lay_out(now, today)
            raise

    if (first := layout_of(shown.seen)) is None:
        raise NotFoundError(f"The {shown.now} has no such row now.")
    lay_out(shown.seen, first)
    trail = ChosenDataset([shown.now], None).trail
    return forms.respond(
        form, act_or_catch_up, "change_form.html", trail=trail, facts=facts, about=about, **context
    )
