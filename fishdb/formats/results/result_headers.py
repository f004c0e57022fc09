"""What the headers of a table of results say: the quantity, its errors and its unit."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from fishdb.errors import InvalidInputError
from fishdb.formats.cells.headers import BRACKETED, folded
from fishdb.formats.cells.unit_words import SCALE_WORDS
from fishdb.kinds.point_names import standard_name
from measures import UNITS, look_up

OUR_NAMES = {"stockn": "n", "n": "n", "f": "f", "fbar": "f_bar", "rec": "recruitment", "ssb": "ssb"}
LONGER_NAMES = {"recruits": "recruitment", "tsb": "biomass", "catches": "catch"} | {
    name: name for name in ("recruitment", "biomass", "catch", "landings", "discards")
}
PARTS = {
    **dict.fromkeys(("se", "sd", "std", "stderr", "std.error", "std.dev"), "se"),
    **dict.fromkeys(("log_sd", "log.sd", "logsd", "sdlog", "log_se", "log.se"), "log_sd"),
    **dict.fromkeys(("lower", "low", "lo", "lwr", "lcl", "lbnd", "lci"), "lower"),
    **dict.fromkeys(("upper", "high", "hi", "upr", "ucl", "ubnd", "uci"), "upper"),
}
PART = "|".join(map(re.escape, PARTS))
PART_LAST = re.compile(rf"(?i)(?P<name>.+?)[_. ](?P<part>{PART})")
PART_FIRST = re.compile(rf"(?i)(?P<part>{PART})[_. ](?P<name>.+)")
PART_ALONE = re.compile(rf"(?i)({PART})(?:\.+[0-9]+)?")
# R's data frames turn `R(age 1)` into `R.age.1.`, and `Fbar(2-4)` into `Fbar.2.4.`.
RECRUITS_AT = re.compile(r"(?i)(?:r|rec|recruits|recruitment) ?[(.]age[ .]?([0-9]{1,2})[).]")
MEAN_F_AT = re.compile(r"(?i)f_?bar[ _]?[(.]?(?:ages? )?([0-9]{1,2})[-–._ ]([0-9]{1,2})[).]?")
# Without `bar`, a dot is no dash: F0.1 is a reference point.
F_AT = re.compile(r"(?i)f[ _]?\(?(?:ages? )?(?!0 1\b)([0-9]{1,2})[-– ]([0-9]{1,2})\)?")
# They also turn `SSB (t)` into `SSB..t.`, and a second one into `SSB..t..1`.
DOTTED = (
    re.compile(r"(?P<name>\w+(?:\.\w+)*)\.\.(?P<said>[\w.]*?)\.(?:\.[0-9]+)?(?P<part>[_.]\w+)?"),
    re.compile(r"(?P<name>\w+)\.(?P<said>[\w.]+?)\.(?:\.[0-9]+)?(?P<part>[_.]\w+)?"),
)
LOST_SIGN = re.compile(r"\w+(?:\.\.|\.{3,}(?![.0])[\w.]*)")
IN_PERCENT = re.compile(r"(?i)%|\b(per ?cent(age)?|pct)\b")
RELATIVE_TO = re.compile(r"(?i)(?:/|relative to) ?((?:F|B|SSB|MSY|HR)[\w ]*)")
LEVEL = re.compile(
    r"(?i)[ _]?\(?(?<![0-9])([0-9]{1,2}(?:\.[0-9]+)?) ?%(?: ?C[IL]\b)?\)?"
    r"|(?<![0-9])[ _.]*(50|80|90|95|99)\.?$"
)
"""The level in a limit's header: '90%' anywhere, or a usual level at the end, as R leaves it."""
LIMITS_OF_ONE = re.compile(r"V(?:lu|ul|[lu]$)|lVu|uVl")
"""Among columns of values (V) and of bare lower and upper limits, those that belong together."""
SCALES = {float(unit.factor): unit.name for unit in UNITS.values() if unit.dimension == "fish"}
UNIT_LIKE = re.compile(r"(?i)\b(eggs|tons?|tonnes?|t|kg|lbs?|pounds|fish)\b")


@dataclass
class QuantityColumns:
    """One quantity's columns: the positions of its value, error and limits, and its unit."""

    header: str
    places: dict[str, int] = field(default_factory=dict)
    unit: str | None = None
    basis: str | None = None
    ages: tuple[int, ...] = ()


def our_name(header: str) -> str:
    """The name of the quantity that a header stands for, such as `f_bar` for 'Fbar(2-4)'."""
    if RECRUITS_AT.fullmatch(header):
        return "recruitment"
    if MEAN_F_AT.fullmatch(header) or F_AT.fullmatch(header):
        return "f_bar"
    if known := (OUR_NAMES | LONGER_NAMES).get(folded(header)):
        return known
    return _bare(header) if unit_of(header) else header


def divisor_in(described: str) -> str | None:
    """The reference point that a series is divided by, such as Fmsy for 'F/FMSY'."""
    found = RELATIVE_TO.search(described)
    return standard_name(found[1].strip()) if found else None


def without_levels(headers: Sequence[str]) -> tuple[list[str], float | None]:
    """The headers without the levels of their limits, and the confidence that those state.

    A lower limit of 5% is a percentile, which goes with an upper one of 95%.
    """
    plain, levels = list(headers), dict[str, set[float]](lower=set(), upper=set())
    for at, header in enumerate(headers):
        if level := LEVEL.search(header):
            rest = (header[: level.start()] + header[level.end() :]).strip()
            found = PART_ALONE.fullmatch(_bare(rest))
            named = PART_LAST.fullmatch(_bare(rest)) or PART_FIRST.fullmatch(_bare(rest))
            word = found[1] if found else named["part"] if named else ""
            if (part := PARTS.get(word.lower())) in levels:
                plain[at] = rest
                levels[part].add(float(level[1] or level[2]))
    stated = levels["lower"] | levels["upper"]
    if any(level < 50 for level in levels["lower"]):
        stated = {abs(100 - 2 * level) for level in stated}
    if len(confidences := {round(level / 100, 6) for level in stated}) > 1:
        shown = " and ".join(f"{100 * each:g}%" for each in sorted(confidences))
        raise InvalidInputError(f"there are limits of {shown}. A run has one level, so keep one.")
    return plain, next(iter(confidences), None)


def _bare(header: str) -> str:
    return " ".join(BRACKETED.sub(" ", header).split()) or header


def _unit_texts(header: str) -> list[str]:
    return [text for found in BRACKETED.findall(header) if (text := found[1:-1].strip())]


def _as_unit(text: str) -> str | None:
    """The unit that words name, or None. One that the table lacks is kept as it is written."""
    if text.lower() in UNITS:
        return look_up(text).name
    for size, words in SCALE_WORDS:
        if scale := words.search(f"({text})"):
            rest = f"({text})".replace(scale[0], "").strip("() ").removeprefix("in").strip()
            if rest in ("", "fish", "of fish"):
                return SCALES[size]
            return "kt" if size == 1e3 and look_up(rest).name == "t" else text
    return text if UNIT_LIKE.search(text) or IN_PERCENT.search(text) else None


def unit_of(header: str) -> str | None:
    """The unit that a header states, or None."""
    is_percent = header.endswith("%") and folded(header) in OUR_NAMES | LONGER_NAMES
    return next(filter(None, map(_as_unit, _unit_texts(header))), "%" if is_percent else None)


def _as_typed(header: str) -> str:
    """Puts back the brackets that R made dots of, where the name or the unit shows they were."""
    known = OUR_NAMES | LONGER_NAMES
    if LOST_SIGN.fullmatch(header) and folded(header.partition(".")[0]) in known:
        raise InvalidInputError(
            f"R has put dots for a sign in {header!r}, such as %, so its unit is lost. Make the "
            "table with check.names = FALSE."
        )
    if not (match := DOTTED[0].fullmatch(header) or DOTTED[1].fullmatch(header)):
        return header
    said = (text.replace(".", " ") for text in re.split(r"\.\.+", match["said"].strip(".")))
    typed = match["name"] + "".join(f" ({text})" for text in said)
    is_known = our_name(typed) in known.values() or match["name"].lower() in PARTS
    return typed + (match["part"] or "") if is_known or unit_of(typed) else header


def _described(header: str) -> QuantityColumns:
    if (
        ages := RECRUITS_AT.fullmatch(header)
        or MEAN_F_AT.fullmatch(header)
        or F_AT.fullmatch(header)
    ):
        return QuantityColumns(header, ages=tuple(map(int, ages.groups())))
    # Words that are no unit, and would be lost with the header, still say what the numbers are.
    lost = [
        text for text in _unit_texts(header) if not _as_unit(text) and our_name(header) != header
    ]
    ages_said = [age for text in lost if (age := re.fullmatch(r"(?i)age ?([0-9]{1,2})", text))]
    if our_name(header) == "recruitment" and len(ages_said) == len(lost) == 1:
        return QuantityColumns(header, unit=unit_of(header), ages=(int(ages_said[0][1]),))
    return QuantityColumns(header, unit=unit_of(header), basis=", ".join(lost) or None)


def _owners(
    values: Mapping[int, str], bare: Mapping[int, str], headers: Mapping[int, str]
) -> list[tuple[str, str, int]]:
    """The quantity that each column headed only 'se', 'low' or 'high' belongs to.

    A bare error follows its values. Bare limits follow them, or stand on either side.
    """
    places = sorted([*values, *(at for at in bare if bare[at] in ("lower", "upper"))])
    shape = "".join("V" if at in values else bare[at][0] for at in places)
    owners: dict[int, int] = {}
    for group in LIMITS_OF_ONE.finditer(shape):
        own = places[group.start() : group.end()]
        owners |= dict.fromkeys(own, own[group[0].index("V")])
    for at in bare.keys() - places:
        if before := [place for place in values if place < at]:
            owners[at] = max(before)
    for at in sorted(bare.keys() - owners.keys()):
        raise InvalidInputError(
            f"it is not clear which quantity {headers[at]!r}, in column {at + 1}, belongs to. "
            f"Name it in the header, as in SSB_{bare[at]}."
        )
    return [(values[owners[at]], part, at) for at, part in bare.items()]


def quantity_columns(headers: Mapping[int, str]) -> dict[str, QuantityColumns]:
    """Each quantity's columns, in a table that has a column for each quantity."""
    headers = {at: _as_typed(header) for at, header in headers.items()}
    names = {our_name(header) for header in headers.values()}
    found: dict[str, QuantityColumns] = {}
    parts, bare_parts = [], {}
    for at, header in headers.items():
        bare = _bare(header)
        matches = (p.fullmatch(text) for text in (header, bare) for p in (PART_LAST, PART_FIRST))
        if (alone := PART_ALONE.fullmatch(bare)) and len(headers) > 1:
            bare_parts[at] = PARTS[alone[1].lower()]
        elif match := next((m for m in matches if m and our_name(m["name"]) in names), None):
            parts.append((our_name(match["name"]), PARTS[match["part"].lower()], at))
        elif (name := our_name(header)) in found:
            raise _twice(found[name].header, header, name)
        else:
            found[name] = _described(header)
            found[name].places["value"] = at
    parts += _owners(
        {own.places["value"]: name for name, own in found.items()}, bare_parts, headers
    )
    for name, part, at in parts:
        if name not in found:
            raise InvalidInputError(f"{headers[at]!r} belongs to no column of values.")
        if part != "log_sd" and {"log", "ln"} & set(
            " ".join(_unit_texts(headers[at])).lower().split()
        ):
            raise InvalidInputError(
                f"{headers[at]!r} is on the log scale. Head an error of the log as in SSB_log_sd, "
                "and give limits on the scale of the values."
            )
        if (earlier := found[name].places.setdefault(part, at)) != at:
            raise _twice(headers[earlier], headers[at], f"the {part} of {name}")
        if unit_of(headers[at]) not in (None, found[name].unit):
            raise InvalidInputError(f"{headers[at]!r} and {found[name].header!r} differ in unit.")
    is_sams = any(map(RECRUITS_AT.fullmatch, headers.values()))
    return {name if is_sams else _stored_name(name, own): own for name, own in found.items()}


def _stored_name(name: str, columns: QuantityColumns) -> str:
    """The name under which a quantity is stored.

    Release 0.1.0 stored a bare `TSB` or `Recruits` as written, and users' queries rest on it.
    """
    is_bare = folded(columns.header) in LONGER_NAMES and not (
        columns.unit or columns.basis or columns.ages
    )
    return columns.header if is_bare else name


def _twice(one: str, other: str, what: str) -> InvalidInputError:
    return InvalidInputError(f"{one!r} and {other!r} both hold {what}. Rename or remove one.")
