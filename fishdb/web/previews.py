"""The way from a file to the archive: send it, see how it is read, choose, and then store it."""

import hashlib
import io
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar, Generic

from flask import current_app, make_response, redirect, render_template, request
from werkzeug import Response
from werkzeug.datastructures import ImmutableMultiDict, MultiDict

from fishdb.errors import ConflictError, FishdbError, InvalidInputError, NotFoundError, Place
from fishdb.messages import Command, Message
from fishdb.store import listings
from fishdb.store.data import revisions
from fishdb.web import addresses, choices, forms, outcomes, serving
from fishdb.web.forms import Form, Input, R
from fishdb.web.uploads import IN_FILE_FIELD, PASTED_NAME, Upload, Uploads

MORE_OPTIONS = "More options"
LABELS = {
    "map": "Columns",
    "constant": "Constants",
    "code": "Codes",
    "unit": "Units in the file",
    "where": "Only rows",
    "skip": "Skip rows",
    "sum": "Sum over",
    "split": "Split by",
    "ignore": "Ignore columns",
}
"""For the reading options whose keyword says too little on a page."""
UNSEEN_CHANGE = "Nothing was stored, as the options had changed. Check this preview, and store it."


def uploads() -> Uploads:
    if "fishdb.uploads" not in current_app.extensions:
        current_app.extensions.setdefault("fishdb.uploads", Uploads())
    return current_app.extensions["fishdb.uploads"]


def stock_input() -> Input:
    stocks = list(serving.read(listings.list_stocks).dicts())
    named = [
        (s["stock"], s["stock"] + (f": {s['name']}" if s["name"] not in (None, s["stock"]) else ""))
        for s in stocks
    ]
    blank = [] if len(named) == 1 else [("", "")]
    chosen = request.args.get("stock")
    return Input("stock", "Stock", "select", value=chosen, choices=blank + named, is_required=True)


def reading_inputs(request_type: type[R], keywords: Sequence[str]) -> list[Input]:
    inputs = forms.inputs_of(request_type, *keywords)
    return [replace(each, label=LABELS.get(each.name, each.label)) for each in inputs]


class Preview(ABC, Generic[R]):
    """The two pages of one command that reads files. Its form holds all that has been chosen."""

    title: ClassVar[str]
    template: ClassVar[str]
    file_help: ClassVar[str]

    def __init__(self, upload: Upload) -> None:
        self.upload, self.lacks_answer = upload, False

    @staticmethod
    @abstractmethod
    def first_inputs() -> list[Input]:
        """What is asked along with the files."""

    @abstractmethod
    def form(self) -> Form:
        """All the inputs under the preview."""

    @abstractmethod
    def request(self, form: Form) -> R:
        """The request that the form makes, with the files where the server holds them."""

    @abstractmethod
    def command(self, asked: R) -> Command:
        """The same request, for a folder that holds the user's files."""

    @abstractmethod
    def read(self, asked: R) -> dict[str, Any]:
        """What the template shows of the files, with `warnings` and `notes`, or an `error`.

        Its `offers` are remedies that no message names, but that the user may want.
        """

    @abstractmethod
    def store(self, asked: R, previewed_at: int) -> Response:
        """Store the files, and send the browser on to the result."""

    @classmethod
    def respond(cls) -> Response:
        """The page that asks for files, or the preview of those that were sent."""
        key = request.form.get("upload", "")
        try:
            if request.method != "POST":
                return cls._first_page()
            upload = uploads().find(key) if key else _received()
        except (InvalidInputError, NotFoundError) as error:
            if key in uploads().outcomes:
                return redirect(uploads().outcomes[key], 303)
            return cls._first_page(error)
        with upload.lock:  # so that a double click stores once
            if key in uploads().outcomes:
                return redirect(uploads().outcomes[key], 303)
            return cls(upload)._answer()

    @classmethod
    def _first_page(cls, error: FishdbError | None = None) -> Response:
        pasted = "Copy the cells in Excel, with their headers, and paste them here."
        inputs = [
            *cls.first_inputs(),
            Input("file", "File", "files", cls.file_help),
            Input("pasted", "Or paste cells", "lines", pasted),
        ]
        form = Form(cls.title, "Preview", inputs, cancel=_way_back(), error=error)
        has_stocks = any(code for code, _ in form.visible["stock"].choices)
        page = render_template("upload.html", title=cls.title, form=form, has_stocks=has_stocks)
        return make_response(page, 400 if error else 200)

    def _answer(self) -> Response:
        if "cancel" in request.form:
            uploads().remove(self.upload)
            return redirect(_way_back(), 303)
        form, shown, refusal = self.form(), dict[str, Any](), None
        try:
            sent = MultiDict(request.form)
            self.lacks_answer = not choices.apply(sent, form.visible)
            request.form = ImmutableMultiDict(sent)
            asked = self.request(form)
            if "store" in sent and not self.lacks_answer:
                try:
                    return self._store_once(asked)
                except FishdbError as error:
                    refusal = error
            revision = serving.read(revisions.latest)
            shown = self.read(asked)
            if shown.get("error"):
                raise shown["error"]
            shown["previewed"] = f"{revision} {self._digest(asked)}"
            shown["command"] = outcomes.command_text(self.command(asked))
        except FishdbError as error:
            refusal = error
        return self._page(form, shown, refusal)

    def _store_once(self, asked: R) -> Response:
        revision, _, digest = request.form.get("previewed", "").partition(" ")
        if digest != self._digest(asked) or not revision.isdecimal():
            raise ConflictError(UNSEEN_CHANGE)
        response = self.store(asked, int(revision[:9]))
        uploads().outcomes[self.upload.id] = response.location or "/"
        uploads().remove(self.upload)
        return response

    def _digest(self, asked: R) -> str:
        """Tells whether a request is the one that was previewed. Its reason may differ."""
        command = self.command(asked)
        options = {name: value for name, value in command.options.items() if name != "message"}
        told = (self.upload.id, command.arguments, options)
        return hashlib.sha256(ascii(told).encode()).hexdigest()

    def _page(self, form: Form, shown: dict[str, Any], refusal: FishdbError | None) -> Response:
        inputs, questions = form.visible, choices.Questions(form.visible)
        question = refusal and questions.of(refusal.message, is_error=True)

        def worded(text: str) -> str:
            return self.upload.without_folder(forms.worded(text, inputs))

        if refusal:
            place = Place(option=refusal.place.option)
            form.error = InvalidInputError(worded(refusal.message), place=place)
        chosen = {each.name: each for each in form.folded[MORE_OPTIONS]} | {
            name: each for name, each in inputs.items() if name.startswith(choices.ATTRIBUTE)
        }
        page = render_template(
            self.template,
            title=form.title,
            subtitle="Nothing is stored yet.",
            form=form,
            upload=self.upload,
            lacks_answer=self.lacks_answer,
            worded=worded,
            question=question,
            made=choices.made(request.form, chosen),
            shown=shown,
            warnings=[questions.of(text) for text in shown.get("warnings", ())],
            offers=[questions.of(Message(remedy)) for remedy in shown.get("offers", ())],
            notes=[questions.of(text) for text in shown.get("notes", ())],
        )
        status = 200 if not refusal else 409 if isinstance(refusal, ConflictError) else 400
        return make_response(page, status)

    def preview_form(self, inputs: Sequence[Input], more: Sequence[Input]) -> Form:
        names = self.upload.names
        what = names[0] if len(names) == 1 else f"{len(names)} files"
        what = "the pasted cells" if self.upload.is_pasted else what
        return Form(f"Preview of {what}", "Preview again", inputs, {MORE_OPTIONS: more})


def _way_back() -> str:
    stock = request.args.get("stock")
    return addresses.stock(stock) if stock else "/"


def _received() -> Upload:
    """Hold the files, or the pasted cells, of the form that was sent."""
    files = [
        (each.filename, each.stream) for each in request.files.getlist("file") if each.filename
    ]
    pasted = request.form.get("pasted", "")
    if bool(files) == bool(pasted.strip()):
        cause = "Choose a file or paste cells" + (", but not both." if files else ".")
        raise InvalidInputError(cause, place=IN_FILE_FIELD)
    if files:
        return uploads().add(files)
    return uploads().add([(PASTED_NAME, io.BytesIO(pasted.encode()))], is_pasted=True)
