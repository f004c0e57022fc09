"""The home page, and a stock's."""

from flask import Blueprint, Response

from fishdb.web import addresses, frame
from fishdb.web.tables import Table, link, page

routes = Blueprint("stocks", __name__)


@routes.get("/")
def home() -> Response:
    stocks = Table(
        "stocks",
        "Stocks",
        frame.archive().stocks(),
        cells={"stock": link("stock", addresses.stock)},
    )
    return page("tables.html", "Stocks", tables=[stocks])
