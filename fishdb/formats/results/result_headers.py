"""What the headers of a table of results say: the quantity, its errors and its unit."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from fishdb.errors import InvalidInputError
from fishdb.formats.cells.headers import BRACKETED, folded
from fishdb.formats.cells.heading import SCALE_WORDS
from fishdb.kinds.units import UNITS, look_up

OUR_NAMES = {"stockn": "n", "n": "n", "f": "f", "fbar": "f_bar", "rec": "recruitment", "ssb": "ssb"}
LONGER_NAMES = {"recruitment": "recruitment", "recruits": "recruitment", "tsb": "biomass"}
PARTS = {
    "se": "se",
    "log_sd": "log_sd",
    **dict.fromkeys(("lower", "low", "lo"), "lower"),
    **dict.fromkeys(("upper", "high", "hi"), "upper"),
}
PART = "|".join(PARTS)
PART_LAST = re.compile(rf"(?i)(?P<name>.+?)[_. ](?P<part>{PART})")
PART_FIRST = re.compile(rf"(?i)(?P<part>{PART})[_. ](?P<name>.+)")
PART_ALONE = re.compile(rf"(?i)({PART})(?:\.+[0-9]+)?")
# R's data frames turn `R(age 1)` into `R.age.1.`, and `Fbar(2-4)` into `Fbar.2.4.`.
RECRUITS_AT = re.compile(r"(?i)(?:r|rec|recruits|recruitment) ?[(.]age[ .]?([0-9]{1,2})[).]")
MEAN_F_AT = re.compile(r"(?i)f_?bar[ _]?[(.]?(?:ages? )?([0-9]{1,2})[-–._]([0-9]{1,2})[).]?")
SCALES = {1e3: "thousands", 1e6: "millions", 1e9: "billions"}
UNIT_LIKE = re.compile(r"(?i)\b(eggs|tons?|tonnes?|t|kg|lbs?|pounds|fish)\b")


@dataclass
class QuantityColumns:
    """`places` holds where the value stands, and its error and limits."""

    header: str
    places: dict[str, int] = field(default_factory=dict)
    unit: str | None = None
    basis: str | None = None
    ages: tuple[int, ...] = ()


def our_name(header: str) -> str:
    if RECRUITS_AT.fullmatch(header):
        return "recruitment"
    if MEAN_F_AT.fullmatch(header):
        return "f_bar"
    if known := (OUR_NAMES | LONGER_NAMES).get(folded(header)):
        return known
    return _bare(header) if unit_of(header) else header


def _bare(header: str) -> str:
    return " ".join(BRACKETED.sub(" ", header).split()) or header


def _said(header: str) -> list[str]:
    return [text for found in BRACKETED.findall(header) if (text := found[1:-1].strip())]


def _as_unit(text: str) -> str | None:
    """A unit that the table of units lacks is kept as it is written."""
    if text.lower() in UNITS:
        return look_up(text).name
    for size, words in SCALE_WORDS:
        if scale := words.search(f"({text})"):
            rest = f"({text})".replace(scale[0], "").strip("() ").removeprefix("in").strip()
            if rest in ("", "fish", "of fish"):
                return SCALES[size]
            return "kt" if size == 1e3 and look_up(rest).name == "t" else text
    return text if UNIT_LIKE.search(text) else None


def unit_of(header: str) -> str | None:
    return next(filter(None, map(_as_unit, _said(header))), None)


def _described(header: str) -> QuantityColumns:
    if ages := RECRUITS_AT.fullmatch(header) or MEAN_F_AT.fullmatch(header):
        return QuantityColumns(header, ages=tuple(map(int, ages.groups())))
    # Words that are no unit, and would be lost with the header, still say what the numbers are.
    lost = [text for text in _said(header) if not _as_unit(text) and our_name(header) != header]
    return QuantityColumns(header, unit=unit_of(header), basis=", ".join(lost) or None)


def quantity_columns(headers: Mapping[int, str]) -> dict[str, QuantityColumns]:
    """For a table with a column a quantity. A bare `Low` belongs to the quantity before it."""
    names = {our_name(header) for header in headers.values()}
    found: dict[str, QuantityColumns] = {}
    parts, previous = [], None
    for at, header in headers.items():
        bare = _bare(header)
        matches = (p.fullmatch(text) for text in (header, bare) for p in (PART_LAST, PART_FIRST))
        if (alone := PART_ALONE.fullmatch(bare)) and previous:
            parts.append((previous, PARTS[alone[1].lower()], at))
        elif match := next((m for m in matches if m and our_name(m["name"]) in names), None):
            parts.append((our_name(match["name"]), PARTS[match["part"].lower()], at))
        elif (previous := our_name(header)) in found:
            raise _twice(found[previous].header, header, previous)
        else:
            found[previous] = _described(header)
            found[previous].places["value"] = at
    for name, part, at in parts:
        if name not in found:
            raise InvalidInputError(f"{headers[at]!r} belongs to no column of values.")
        if (earlier := found[name].places.setdefault(part, at)) != at:
            raise _twice(headers[earlier], headers[at], f"the {part} of {name}")
        if unit_of(headers[at]) not in (None, found[name].unit):
            raise InvalidInputError(f"{headers[at]!r} and {found[name].header!r} differ in unit.")
    is_sams = any(map(RECRUITS_AT.fullmatch, headers.values()))
    return {name if is_sams else _stored_name(name, own): own for name, own in found.items()}


def _stored_name(name: str, columns: QuantityColumns) -> str:
    """Release 0.1.0 stored a bare `TSB` or `Recruits` as written, and users' queries rest on it."""
    is_bare = folded(columns.header) in LONGER_NAMES and not (columns.unit or columns.basis)
    return columns.header if is_bare else name


def _twice(one: str, other: str, what: str) -> InvalidInputError:
    return InvalidInputError(f"{one!r} and {other!r} both hold {what}. Rename or remove one.")
