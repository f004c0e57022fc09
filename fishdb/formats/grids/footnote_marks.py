"""Raised digits and letters, which point to a footnote and are no part of a value."""

import re
from collections.abc import Iterable

PLAIN = "0123456789abcdefghijklmnoprstuvwxyz()-"
RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿᵒᵖʳˢᵗᵘᵛʷˣʸᶻ⁽⁾⁻"
MARK = rf"[{RAISED}]+(?:, ?[{RAISED}]+)*\)?"
AT_AN_END = re.compile(rf"^{MARK} ?| ?{MARK}(?=\+?$)")
ORDINALS = ("st", "nd", "rd", "th")


def without_marks(text: str) -> str:
    """A text without the raised marks before and after it."""
    return text if text.isascii() else AT_AN_END.sub("", text)


def with_raised(runs: Iterable[tuple[str, bool]]) -> str:
    """A cell's text, from its parts and whether each is raised. Those are in raised characters."""
    table = str.maketrans(PLAIN, RAISED)
    return "".join(
        text.lower().translate(table) if is_raised and text not in ORDINALS else text
        for text, is_raised in runs
    )
