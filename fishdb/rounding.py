"""Rounds the numbers of advice for people to read. What is stored or exported keeps its digits."""

import math
from decimal import ROUND_HALF_EVEN, Context, Decimal

from measures import Measure

PERCENT = "%"
SHOWN_WHOLE = ("g", "kg", "lb", "t", "fish", "thousands")


class FormattedNumber(str):
    """A number as it is shown. It keeps the number, for a download."""

    number: float

    def __new__(cls, text: str, number: float = math.nan) -> "FormattedNumber":
        made = super().__new__(cls, text)
        made.number = float(number)
        return made


def _decimal(value: float) -> Decimal:
    """A number's first 15 digits, as the rest are noise that would decide a tie."""
    return Decimal(f"{value + 0.0:.15g}")


def _significant(number: Decimal, figures: int) -> str:
    rounded = Context(figures, ROUND_HALF_EVEN).plus(number)
    decimals = max(0, figures - 1 - rounded.adjusted())
    # ICES gives 0.0996 as 0.100, since a rounded value that begins with 1 shows three figures.
    decimals += figures == 2 and rounded.as_tuple().digits[0] == 1 and rounded.adjusted() < 2
    return f"{rounded:.{decimals}f}"


def ices_rounded(value: float, is_percent: bool = False) -> str:
    """An F or a percentage by ICES's rule: three figures if the first is 1, and otherwise two."""
    number = _decimal(value)
    text = _significant(number, 2 + (number.as_tuple().digits[0] == 1)) if number else "0.00"
    return f"{'+' * (number >= 0)}{text}%" if is_percent else text


def rounded(value: float, measure: Measure, by_ices_rule: bool) -> FormattedNumber:
    """A number of an advice table. Tonnes and numbers are whole, and others have three figures."""
    is_percent = measure.unit == PERCENT
    if by_ices_rule and (is_percent or measure.dimension == "rate"):
        text = ices_rounded(value, is_percent)
    elif not value or abs(value) >= (1 if measure.unit in SHOWN_WHOLE else 100):
        text = f"{_decimal(value):,.0f}"
    else:
        text = _significant(_decimal(value), 3)
    return FormattedNumber(text, value)
