"""Reads Stock Synthesis's ss_summary.sso."""

import re

from fishdb.formats.results import ss3_derived
from fishdb.formats.results.admb_files import Text, as_number, require_last_line
from fishdb.formats.results.builder import Results, ResultsBuilder, cut_off
from fishdb.formats.results.ss3_derived import Bases, Line, years_of

PARTS = ("#_LIKELIHOOD", "#_PARAMETERS", "#_Derived_Quantities", "#_survey_stdev", "#_Biomass")


def read_summary(file: Text) -> Results:
    require_last_line(file)
    found, parts = ResultsBuilder(file.name, "SS3"), _parts(file)
    values = ss3_derived.derived_values([*parts["#_Derived_Quantities"], *parts["#_Biomass"]])
    years = years_of("SSB", values)
    if not years or f"TotCatch_{years[-1]}" not in values:
        raise cut_off(file.name, "it does not end with the last year's TotCatch")
    # The file does not name the model's last year, but only a forecast has these catches.
    found.last_year = min(years_of("ForeCatch", values), default=years[-1] + 1) - 1
    bases = Bases(*(_basis(file.text, name) for name in ("F", "SPR", "Depletion")))
    values = ss3_derived.without_logs(values, bases)
    found.results.population = ss3_derived.add_derived(found, values, bases)
    rows = [line.cells for line in parts["#_PARAMETERS"] if len(line.cells) > 1]
    ss3_derived.state_ssb(found, [(cells[0], as_number(cells[1])) for cells in rows])
    for line in parts["#_LIKELIHOOD"]:
        if line.cells[0] == "TOTAL_LogL":
            found.add_objective(line.value(1))
    found.note(
        f"{file.name} has no numbers or F at age, and no gradient, so the fit's convergence is "
        "not known. Report.sso has them."
    )
    found.left_out("parts", ["parameters", "parts of the likelihood", "fitted indices"])
    return found.finished()


def _parts(file: Text) -> dict[str, list[Line]]:
    parts: dict[str, list[Line]] = {name: [] for name in PARTS}
    current: list[Line] = []
    for number, text in enumerate(file.text.split("\n"), 1):
        if (cells := text.split()) and cells[0].startswith("#"):
            current = parts.get(cells[0], current)
        elif cells:
            current.append(Line(file.name, number, cells))
    return parts


def _basis(text: str, name: str) -> str:
    found = re.search(rf"(?m)^#_{name} Basis=(.*)", text)
    return found[1].strip() if found else ""
