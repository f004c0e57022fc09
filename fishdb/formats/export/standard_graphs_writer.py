"""Writes the XML of the ICES Standard Graphs (SAG), and checks what ICES asks of it."""

import datetime
import re
from collections.abc import Iterator, Mapping
from decimal import Decimal
from xml.sax.saxutils import escape

from fishdb.errors import InvalidInputError, Place, unknown
from fishdb.messages import Placeholder, Remedy

Elements = Mapping[str, str | float | None]

OPENING = (
    "<?xml version='1.0' encoding='utf-8' standalone='no'?>",
    "<?xml-stylesheet type='text/xsl' href='StandrdGraphsStyle.xsl'?>",  # ICES's own spelling
    "<Assessment xmlns:xsi='http://www.w3.org/2001/XMLSchema-instance' "
    "xsi:noNamespaceSchemaLocation='ICES_Standard_Graphs.xsd'>",
)
POINTS = (
    *("BMGT_lower", "BMGT", "BMGT_upper", "FMGT_lower", "FMGT", "FMGT_upper"),
    *("MSYBtrigger", "FMSY", "Blim", "Bpa", "Fpa"),
)
HEAD = (
    *("StockCode", "AssessmentYear", "AssessmentComponent", "StockCategory", *POINTS, "Fage"),
    *("RecruitmentAge", "CatchesLandingsUnits", "RecruitmentDescription", "RecruitmentUnits"),
    *("FishingPressureDescription", "StockSizeDescription", "StockSizeUnits"),
    *("NameSystemProducedFile", "ContactPerson", "ConfidenceIntervalDefinition", "Purpose"),
    *("ModelType", "ModelName"),
)
YEARLY = (
    *("Year", "Low_Recruitment", "Recruitment", "High_Recruitment"),
    *("Low_TBiomass", "TBiomass", "High_TBiomass", "Low_StockSize", "StockSize", "High_StockSize"),
    *("Catches", "Landings", "Discards"),
    *("Low_FishingPressure", "FishingPressure", "High_FishingPressure"),
)
RETRO = (
    *("TerminalYear", "RetroAssessment", "Fbarrho", "SSBrhoYear", "SSBrho"),
    *("RecruitmentrhoYear", "Recruitmentrho", "Comments"),
)
RHOS = ("Fbarrho", "SSBrho", "Recruitmentrho")
REQUIRED = {
    "StockCode": "CODE",
    "AssessmentYear": "YEAR",
    "StockCategory": "NUMBER",
    "ContactPerson": "E-MAIL",
    "Purpose": "PURPOSE",
    "ModelType": "CODE",
    "ModelName": "CODE",
}
"""What every file must have, each with a word for its value."""
DESCRIBED = {
    "Recruitment": "RecruitmentDescription",
    "StockSize": "StockSizeDescription",
    "FishingPressure": "FishingPressureDescription",
}

_NUMBER = r"([0-9]+\.?[0-9]*|\.[0-9]+)"
FORMS = {
    **dict.fromkeys(POINTS, (_NUMBER, "a number of 0 or more, such as 0.32")),
    **dict.fromkeys(RHOS, (f"-?{_NUMBER}", "a fraction, such as -0.12")),
    **dict.fromkeys(("AssessmentYear", "TerminalYear"), ("[12][0-9]{3}", "a year")),
    **dict.fromkeys(("RecruitmentAge", "RetroAssessment"), ("[0-9]{1,2}", "a whole number")),
    **dict.fromkeys(("SSBrhoYear", "RecruitmentrhoYear"), ("[YN]", "Y or N")),
    "StockCategory": (r"[1-6](\.[0-9]+)*", "a category from 1 to 6"),
    "Fage": ("[0-9]{1,2}(-[0-9]{1,2})?", "ages, such as 3-7"),
    "ContactPerson": (r"[^@\s]+@[^@\s]+\.[^@\s]+", "an e-mail address"),
    "Purpose": ("Advice|Bench|InitAdvice", "Advice, Bench or InitAdvice"),
}
"""The pattern of an element that is not free text, and that pattern in words."""


def as_text(value: str | float | None) -> str:
    """An element's text. A number has all its digits, and no exponent."""
    if isinstance(value, float):
        return f"{Decimal(repr(float(value))):f}".removesuffix(".0")
    return "" if value is None else str(value).strip()


def checked_settings(given: Elements) -> dict[str, str]:
    """The elements that a user gave, as text and in ICES's spelling. An empty one is left out."""
    names = {name.lower(): name for name in (*HEAD, *RETRO)}
    found = {}
    for written, value in given.items():
        name, text = names.get(written.lower()), as_text(value)
        pattern, expected = FORMS.get(name or "", (".*", "plain text on one line"))
        if name is None:
            raise _refusal(unknown("element", written, names.values()))
        if name.endswith("Units"):
            raise _refusal(f"{name} cannot be set. The file is always in tonnes and thousands.")
        if text and not (re.fullmatch(pattern, text) and text.isprintable()):
            raise _refusal(f"{name} must be {expected}, not {text!r}.")
        found[name] = text
    if int(found.get("AssessmentYear") or 0) > datetime.date.today().year:
        raise _refusal("AssessmentYear cannot be later than the present year.")
    return found


def _refusal(cause: str) -> InvalidInputError:
    return InvalidInputError(cause, place=Place(option="elements"))


def _require_all(head: Elements, years: Mapping[int, Elements]) -> None:
    filled = {name for row in years.values() for name, value in row.items() if value is not None}
    needed = REQUIRED | {about: "TEXT" for name, about in DESCRIBED.items() if name in filled}
    if any(name.startswith(("Low_", "High_")) for name in filled):
        needed["ConfidenceIntervalDefinition"] = "LEVEL"
    if missing := {k: Placeholder(v) for k, v in needed.items() if not as_text(head.get(k))}:
        raise InvalidInputError(
            "ICES needs more than the archive holds. Add ", Remedy(elements=missing), "."
        )


def has_rho(head: Elements) -> bool:
    """Whether the elements hold Mohn's rho, with the last year and the number of peels."""
    are_given = [bool(as_text(head.get(name))) for name in (*RETRO[:2], *RHOS)]
    return all(are_given[:2]) and any(are_given[2:])


def needs_rho(head: Elements) -> bool:
    """Whether ICES asks for Mohn's rho, as it does of categories 1 and 2."""
    return as_text(head.get("StockCategory")).startswith(("1", "2"))


def _lines(names: tuple[str, ...], values: Elements) -> Iterator[str]:
    for name in names:
        if text := as_text(values.get(name)):
            yield f"<{name}>{escape(text)}</{name}>"


def standard_graphs_xml(head: Elements, years: Mapping[int, Elements]) -> str:
    """The file's text. `head` has every element that is not by year."""
    _require_all(head, years)
    lines = [*OPENING, *_lines(HEAD, head)]
    for year in sorted(years):
        lines += ["<Fish_Data>", *_lines(YEARLY, {"Year": year, **years[year]}), "</Fish_Data>"]
    if retro := list(_lines(RETRO, head)):
        lines += ["<Assessment_retro-bias>", *retro, "</Assessment_retro-bias>"]
    return "\n".join([*lines, "</Assessment>", ""])
