"""The names under which the export of a stock knows the Lowestoft file types."""

from fishdb.formats.stocks.lowestoft_file_types import SURVEYS, TABLES
from fishdb.formats.stocks.lowestoft_file_types import FileType as Slot

__all__ = ["SURVEYS", "TABLES", "Slot"]
