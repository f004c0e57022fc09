"""Pages that add, edit, rename, retire and restore a stock."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from flask import Blueprint, request
from werkzeug import Response

from fishdb.errors import ConflictError, InvalidInputError, Place
from fishdb.requests import stocks as requests
from fishdb.store.data import stocks
from fishdb.web import addresses, forms, outcomes, serving

routes = Blueprint("open_stocks", __name__)
CODE_HELP = "A short name, such as cod-4, with no / or @."


def buttons(page: str) -> list[tuple[str, str]]:
    if request.path == "/":
        return [("Add a stock", "/stock/add")]
    if request.path != "/stock":
        return []
    stock = _chosen_stock()
    return [
        (
            f"{action.capitalize()} the stock",
            addresses.address(f"/stock/{action}", stock=stock["stock"]),
        )
        for action in ("edit", "rename", "retire" if stock["is_active"] else "restore")
    ]


def _chosen_stock() -> dict[str, Any]:
    code = serving.text_argument("stock")
    serving.read(stocks.find, code)
    return next(s for s in serving.archive().stocks(retired=True).dicts() if s["stock"] == code)


def _respond(code: str, form: forms.Form, act: Callable[[], Response], *about: str) -> Response:
    form.cancel = addresses.stock(code)
    trail = [("Stocks", "/"), (code, form.cancel)]
    return forms.respond(form, act, "explained_form.html", trail=trail, about=about)


def _detail_inputs(stock: dict[str, Any]) -> list[forms.Input]:
    values = {name: stock.get(name) for name in stocks.DETAILS}
    inputs = forms.inputs_of(requests.StockDetails, *values, **values)
    for each in inputs:
        if each.name == "notes" or "\n" in (each.value or ""):
            each.widget = "lines"
    return inputs


def _typed(name: str) -> str:
    return request.form.get(name, "").replace("\r\n", "\n").strip()


@contextmanager
def _about_code(form: forms.Form, name: str) -> Iterator[None]:
    """Put a refusal of a code beside its input, and offer `anyway` only once it would help."""
    try:
        yield
    except (ConflictError, InvalidInputError) as error:
        error.place = Place(option=error.place.option or name)
        if error.remedies:
            box = forms.Input("anyway", "Use this code anyway", "checkbox")
            form.inputs = [*form.inputs, box]
        raise


def _is_anyway() -> bool:
    return bool(request.form.get("anyway")) or request.form.get(forms.REMEDY) == "anyway"


@routes.route("/stock/add", methods=["GET", "POST"])
def add() -> Response:
    code = forms.Input("code", "Code", help=CODE_HELP, is_required=True)
    form = forms.Form("Add a stock", "Add the stock", [code, *_detail_inputs({})])

    def act() -> Response:
        details = {name: _typed(name) or None for name in stocks.DETAILS}
        asked = forms.request_of(requests.AddStockRequest, form, anyway=_is_anyway(), **details)
        with _about_code(form, "code"):
            serving.archive().add_stock(**asked.keywords())
        return outcomes.done(addresses.stock(asked.code), f"Added the stock {asked.code}.", asked)

    return forms.respond(form, act, trail=[("Stocks", "/")])


@routes.route("/stock/edit", methods=["GET", "POST"])
def edit() -> Response:
    stock = _chosen_stock()
    code = stock["stock"]
    # Only what was retyped is sent, so that it undoes nobody's change to another detail.
    first = [forms.Input(f"was_{n}", "", "hidden", value=stock[n]) for n in stocks.DETAILS]
    form = forms.Form("Edit the stock", "Save", [*_detail_inputs(stock), *first])

    def act() -> Response:
        changed = {n: _typed(n) for n in stocks.DETAILS if _typed(n) != _typed(f"was_{n}")}
        if not changed:
            return outcomes.done(form.cancel, "Nothing was changed.")
        asked = requests.EditStockRequest(code, **changed)
        serving.archive().edit_stock(**asked.keywords())
        return outcomes.done(form.cancel, f"Changed the stock {code}.", asked)

    return _respond(code, form, act)


@routes.route("/stock/rename", methods=["GET", "POST"])
def rename() -> Response:
    code = _chosen_stock()["stock"]
    new = forms.Input("new_code", "New code", help=CODE_HELP, value=code, is_required=True)
    form = forms.Form("Rename the stock", "Rename", [new])

    def act() -> Response:
        asked = forms.request_of(requests.RenameStockRequest, form, code=code, anyway=_is_anyway())
        with _about_code(form, "new_code"):
            serving.archive().rename_stock(**asked.keywords())
        summary = f"Renamed {code} to {asked.new_code}."
        return outcomes.done(addresses.stock(asked.new_code), summary, asked)

    about = "Its data and runs follow. Your own scripts and queries must use the new code."
    return _respond(code, form, act, about)


@routes.route("/stock/retire", methods=["GET", "POST"])
def retire() -> Response:
    code = _chosen_stock()["stock"]
    inputs = forms.inputs_of(requests.RetireStockRequest, "message")
    form = forms.Form("Retire the stock", "Retire", inputs)

    def act() -> Response:
        asked = forms.request_of(requests.RetireStockRequest, form, code=code)
        serving.archive().retire_stock(**asked.keywords())
        return outcomes.done(form.cancel, f"Retired the stock {code}.", asked)

    about = (
        "A retired stock is left out of status and refreshing. Nothing of it is lost, and you can "
        "restore it from its page."
    )
    return _respond(code, form, act, about)


@routes.route("/stock/restore", methods=["GET", "POST"])
def restore() -> Response:
    code = _chosen_stock()["stock"]
    inputs = forms.inputs_of(requests.RestoreStockRequest, "message")
    form = forms.Form("Restore the stock", "Restore", inputs)

    def act() -> Response:
        asked = forms.request_of(requests.RestoreStockRequest, form, code=code)
        serving.archive().restore_stock(**asked.keywords())
        return outcomes.done(form.cancel, f"Restored the stock {code}.", asked)

    return _respond(code, form, act, "It comes back with all its data and runs.")
