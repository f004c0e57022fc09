"""A forecast's catch options, and what they all assume."""

from estimators.advice.forecast.options import ADVICE
from estimators.tables import AdviceTable, Amount, Columns, StoredEstimates, filled, one_to_a_row

FLAGS = {"below_blim": "below Blim", "out_of_reach": "out of reach"}


def _advice_year(found: StoredEstimates) -> int:
    return found.years("f_bar")[-1]


def _shared(found: StoredEstimates, quantity: str, year: int) -> Amount | None:
    """An estimate that is the same for every option, or None."""
    amounts = {found.get(quantity, option, year) for option in found.series("f_bar")}
    return amounts.pop() if len(amounts) == 1 else None


def catch_options(found: StoredEstimates) -> Columns:
    """A row for each option: the advice first, with any range about it, and then by rising F."""
    year, level = _advice_year(found), f"{100 * found.parameters['confidence']:g}%"
    options = sorted(
        found.series("f_bar"),
        key=lambda name: (
            name != ADVICE,
            not name.startswith(ADVICE),
            found.get("f_bar", name, year),
        ),
    )

    def column(quantity: str, ahead: int = 0, end: str = "value") -> list[Amount | None]:
        return [found.get(quantity, name, year + ahead, end) for name in options]

    def flags(option: str) -> str | None:
        marks = ((found.get(name, option, year + 1), text) for name, text in FLAGS.items())
        return ", ".join(text for mark, text in marks if mark and mark.value) or None

    has_discards = any(each and each.value for each in column("discards"))
    columns: Columns = {
        "option": options,
        f"catch {year}": column("catch"),
        "landings": column("landings") if has_discards else (),
        "discards": column("discards") if has_discards else (),
        f"F {year}": column("f_bar"),
        f"SSB {year}": () if _shared(found, "ssb", year) else column("ssb"),
        f"SSB {year + 1}": column("ssb", 1),
        f"{level} lower": column("ssb", 1, "lower"),
        f"{level} upper": column("ssb", 1, "upper"),
        "SSB change": column("ssb_change", 1),
        "from TAC": column("catch_change"),
        "from advice": column("advice_change"),
        "P(SSB<Blim)": column("p_below_blim", 1),
    }
    return filled(columns) | {"flag": list(map(flags, options))}


def assumptions(found: StoredEstimates) -> Columns:
    *earlier, advice_year = found.years("f_bar")
    named = {
        f"{title} {year}": _shared(found, quantity, year)
        for year in earlier
        for title, quantity in (("F", "f_bar"), ("catch", "catch"), ("SSB", "ssb"))
    }
    named[f"SSB {advice_year}"] = _shared(found, "ssb", advice_year)
    named |= {f"recruits {y}": found.get("recruits", year=y) for y in found.years("recruits")}
    for point in ("f_point", "ssb_point"):
        named |= {name: found.get(point, name) for name in found.series(point)}
    for name, setting in (("last TAC", "last_tac"), ("last advice", "last_advice")):
        named[name] = found.amount_of(found.parameters.get(setting), "catch")
    return one_to_a_row("assumption", named)


TABLES = (
    AdviceTable("catch-options", "Catch options", catch_options, has_ices_rounding=True),
    AdviceTable("assumptions", "What every option assumes", assumptions, has_ices_rounding=True),
)
