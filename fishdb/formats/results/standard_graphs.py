"""Reads the XML of the ICES Standard Graphs."""

import math
import re
from dataclasses import dataclass, field
from xml.parsers import expat

from fishdb.errors import InvalidInputError, Place
from fishdb.formats import limits
from fishdb.formats.cells.headers import folded
from fishdb.formats.problems import quoted
from fishdb.formats.results.admb_files import Text, as_number
from fishdb.formats.results.builder import Results, ResultsBuilder, cut_off, point_key
from fishdb.formats.results.result_headers import IN_PERCENT, RELATIVE_TO, divisor_in
from fishdb.formats.source import FileError
from measures import PER_YEAR
from measures.population import Population, YearlyF

MISSING_WORDS = ("", "nan", "na", "null")
UNIT_WORDS = {"ne3": "thousands", "ne6": "millions", "ne9": "billions", "n": "fish", "ratio": ""}
POINTS = {
    "fmsy": "Fmsy",
    "fmsy_lower": "Fmsy_lower",
    "fmsy_upper": "Fmsy_upper",
    "msybtrigger": "Btrigger",
    "msybescapement": "Bescapement",
    "msybesc": "Bescapement",
    "bmsy": "Bmsy",
    "fmanagement": "Fmgt",
    "bmanagement": "Bmgt",
    **{name.lower(): name for name in ("Flim", "Fpa", "Fcap", "Blim", "Bpa", "Bmgt", "Fmgt")},
    **{n.lower(): n for n in ("Fmgt_lower", "Fmgt_upper", "Bmgt_lower", "Bmgt_upper")},
}
"""By tag, each point's name. Those of F are set against FishingPressure, the rest StockSize."""
PLAIN_SERIES = {
    "TBiomass": "biomass",
    "Catches": "catch",
    "Landings": "landings",
    "Discards": "discards",
    "FishingPressure_Landings": "f_landings",
    "FishingPressure_Discards": "f_discards",
}
IS_SSB = re.compile(
    r"(?i)(?P<before>females? )?(?:ssb|spawning[ -](?:stock[ -])?biomass)"
    r"(?P<after>,? \(?females?\)?)?"
)
IS_PER_YEAR = re.compile(r"(?i)(?:y|yr|year)(?:-1)?")
LARGEST_RATIO = 10
IS_MEAN_F = re.compile(r"(?i)f|f ?bar|mean f|fishing mortality")
AGE_RANGE = re.compile(r"(?i)(?:f|ages?)? ?\(?([0-9]{1,2})(?: ?[-–] ?([0-9]{1,2}))?\)?")


@dataclass
class Element:
    """An XML element, with the line on which it begins."""

    tag: str
    line: int
    texts: list[str] = field(default_factory=list)
    children: list["Element"] = field(default_factory=list)

    @property
    def text(self) -> str:
        text = " ".join("".join(self.texts).split())
        return "" if text.lower() in MISSING_WORDS else text


def _parsed(file: Text) -> Element:
    """The file's root element.

    A document type is refused, so no entity can name another file or swell this one.
    """
    parser, path = expat.ParserCreate(), [Element("", 0)]

    def refusal(cause: str) -> InvalidInputError:
        return InvalidInputError(f"{cause}.", place=Place(file.name, parser.CurrentLineNumber))

    def start(tag: str, attributes: object) -> None:
        if len(path) > limits.NESTING:
            raise refusal(limits.TOO_DEEP)
        path[-1].children.append(element := Element(tag, parser.CurrentLineNumber))
        path.append(element)

    def doctype(*declaration: object) -> None:
        raise refusal("a DOCTYPE has no place in a Standard Graphs file")

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda tag: path.pop()
    parser.CharacterDataHandler = lambda text: path[-1].texts.append(text)
    parser.StartDoctypeDeclHandler = doctype
    try:
        parser.Parse(file.text, True)
    except expat.ExpatError as error:
        if "</Assessment>" not in file.text:
            raise cut_off(file.name, "it does not end with </Assessment>") from None
        raise refusal(f"the XML is damaged: {expat.ErrorString(error.code)}") from None
    return path[0].children[0]


class Tags:
    """An element's children. It remembers which were asked for, to tell what was left out."""

    def __init__(self, file_name: str, parent: Element) -> None:
        self._file_name = file_name
        self._filled: dict[str, list[Element]] = {}
        self._asked: set[str] = set()
        for child in parent.children:
            if child.text or child.children:
                self._filled.setdefault(child.tag.lower(), []).append(child)

    def _error(self, element: Element, cause: str) -> InvalidInputError:
        return InvalidInputError(
            f"{element.tag} {cause}.", place=Place(self._file_name, element.line)
        )

    def all(self, tag: str) -> list[Element]:
        self._asked.add(tag.lower())
        return self._filled.get(tag.lower(), [])

    def text(self, tag: str) -> str:
        found = self.all(tag)
        for repeat in found:
            if repeat.text != found[0].text:
                raise self._error(repeat, "is given twice, with different values")
        return found[0].text if found else ""

    def number(self, tag: str) -> float:
        text = self.text(tag)
        if text and not math.isfinite(as_number(text)):
            raise self._error(self.all(tag)[0], f"{quoted(text)} is not a number")
        return as_number(text)

    def unit(self, tag: str) -> str | None:
        text = self.text(tag)
        return UNIT_WORDS.get(text.lower(), text or None)

    def unread(self) -> list[str]:
        return [found[0].tag for tag, found in self._filled.items() if tag not in self._asked]


def read_standard_graphs(file: Text) -> Results:
    root = _parsed(file)
    head = Tags(file.name, root)
    if root.tag != "Assessment" or not head.all("Fish_Data"):
        raise FileError(file.name, "is XML, but has no Assessment with Fish_Data.")
    model = head.text("ModelName")
    found = ResultsBuilder(file.name, model if re.fullmatch(r"\w[\w.-]{1,30}", model) else "SAG")
    rows = [Tags(file.name, element) for element in head.all("Fish_Data")]
    years = [found.whole(row.number("Year"), "a year of Fish_Data") for row in rows]
    fished = (y for y, row in zip(years, rows, strict=True) if row.text("FishingPressure"))
    found.last_year = max(fished, default=None)
    series = {
        "Recruitment": "recruitment",
        "StockSize": _stock_size(found, head),
        "FishingPressure": _fishing_pressure(found, head),
    }
    for tag, quantity in (series | PLAIN_SERIES).items():
        for year, row in zip(years, rows, strict=True):
            if not math.isnan(value := row.number(tag)):
                bounds = (row.number(f"Low_{tag}"), row.number(f"High_{tag}"))
                found.add(quantity, value, year=year, limits=bounds)
    _state_the_rest(found, head)
    points = {(name, head.number(tag)): None for tag, name in POINTS.items() if head.text(tag)}
    for name, value in points:
        like = series["FishingPressure" if name.startswith("F") else "StockSize"]
        found.add_reference_point(name, value, like=like)
    found.note(
        f"{file.name} is for the stock {head.text('StockCode') or 'that it does not name'}. Its "
        f"limits are defined as: {head.text('ConfidenceIntervalDefinition') or 'not stated'}. It "
        "has no values at age, standard errors, likelihood or gradient."
    )
    found.left_out("tags", [*head.unread(), *(tag for row in rows for tag in row.unread())])
    results = found.finished()
    for tag in ("StockSize", "FishingPressure"):
        _part_absolute_points(found, series[tag], head.text(f"{tag}Description"))
    pressure = head.text("FishingPressureDescription")
    yearly_f = YearlyF(series["FishingPressure"], relative_to=divisor_in(pressure))
    results.population = Population(
        last_catch_year=found.last_year,
        yearly_f=None if found.last_year is None else yearly_f,
        benchmarks=results.benchmarks(),
    )
    return results


def _part_absolute_points(found: ResultsBuilder, quantity: str, described: str) -> None:
    """Keeps reference points that are no ratios from taking the unit of a relative series.

    Beside a series of F/Fmsy, an Fmsy that is not 1 shows that the points are no such ratios.
    """
    if not (relative := RELATIVE_TO.search(described)):
        return
    results, divisor = found.results, folded(relative[1])
    rows = results.estimates.query("quantity == 'reference_point'")
    points = {
        name: value
        for name, value in zip(rows["series"], rows["value"], strict=True)
        if results.measured_as.get(point_key(name)) == quantity
    }
    if any(
        value != 1 if divisor in (folded(name), folded(f"msy{name}")) else value > LARGEST_RATIO
        for name, value in points.items()
    ):
        for name in points:
            del results.measured_as[point_key(name)]
        found.note(
            f"The yearly values are {described}, but these points cannot be, so their unit is "
            f"not stated: {', '.join(points)}."
        )


def _stock_size(found: ResultsBuilder, head: Tags) -> str:
    """States what StockSize measures, and gives its quantity."""
    described, unit = head.text("StockSizeDescription"), head.unit("StockSizeUnits")
    if (ssb := IS_SSB.fullmatch(described)) and unit != "":
        found.state("ssb", unit, "females" if ssb["before"] or ssb["after"] else None)
        found.state("biomass", unit)
        return "ssb"
    found.state("stock_size", "" if RELATIVE_TO.search(described) else unit, described)
    return "stock_size"


def _fishing_pressure(found: ResultsBuilder, head: Tags) -> str:
    """States what FishingPressure measures, and gives its quantity."""
    described, ages = head.text("FishingPressureDescription"), head.text("Fage")
    unit, span = head.unit("FishingPressureUnits"), AGE_RANGE.fullmatch(ages)
    is_rate = (
        bool(IS_MEAN_F.fullmatch(described)) and unit != "" and not IN_PERCENT.search(unit or "")
    )
    if is_rate and (span or not ages):
        if span:
            found.state_f_bar_ages(int(span[1]), int(span[2] or span[1]))
        return "f_bar"
    basis = ", ".join(filter(None, (described, ages and f"ages {ages}")))
    if RELATIVE_TO.search(described):
        unit = ""
    elif is_rate or IS_PER_YEAR.fullmatch(unit or ""):
        unit = PER_YEAR
    found.state("f_reported", unit, basis)
    return "f_reported"


def _state_the_rest(found: ResultsBuilder, head: Tags) -> None:
    described = head.text("RecruitmentDescription")
    basis = None if described.lower() in ("recruitment", "recruits") else described
    found.state("recruitment", head.unit("RecruitmentUnits"), basis)
    if (age := as_number(head.text("RecruitmentAge"))).is_integer():
        found.results.settings["recruitment_age"] = found.whole(age, "RecruitmentAge")
    if level := re.fullmatch(r"([1-9][0-9]) ?%", head.text("ConfidenceIntervalDefinition")):
        found.results.settings["confidence"] = int(level[1]) / 100
    for quantity in ("catch", "landings", "discards"):
        found.state(quantity, head.unit("CatchesLandingsUnits"))
    for quantity in ("f_landings", "f_discards"):
        found.state(quantity, PER_YEAR)
