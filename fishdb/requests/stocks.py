"""Requests on stocks."""

from fishdb.requests.base import Request, StockFilter, argument, flag, message_option, option
from fishdb.requests.value_types import FREE_TEXT, TEXT

CODE = "The stock's short name."
ANYWAY = "Though the code differs only in case from another, or a renamed stock had it."


class StockDetails(Request):
    """A stock's code, and what is said of it."""

    code: str = argument(TEXT, CODE)
    name: str | None = option(FREE_TEXT, "Its full name.")
    species: str | None = option(FREE_TEXT, "Its species.")
    region: str | None = option(FREE_TEXT, "Where it lives.")
    notes: str | None = option(FREE_TEXT, "Anything else.")

    @property
    def details(self) -> dict[str, str]:
        """Those that were given."""
        names = (each.keyword for each in StockDetails.fields() if not each.is_argument)
        return {name: text for name in names if (text := getattr(self, name)) is not None}


class AddStockRequest(StockDetails, command="stock add"):
    anyway: bool = flag(ANYWAY)


class EditStockRequest(StockDetails, command="stock edit"):
    pass


class RenameStockRequest(Request, command="stock rename"):
    code: str = argument(TEXT, CODE)
    new_code: str = argument(TEXT, "Its new short name.")
    anyway: bool = flag(ANYWAY)


class RetireStockRequest(Request, command="stock retire"):
    code: str = argument(TEXT, CODE)
    message: str | None = message_option()


class RestoreStockRequest(RetireStockRequest, command="stock restore"):
    pass


class ListStocksRequest(Request, command="stock list"):
    retired: bool = flag("Retired stocks too.")


class StockStatusRequest(StockFilter, command="stock status"):
    pass


class StockLogRequest(StockFilter, command="stock log"):
    pass
