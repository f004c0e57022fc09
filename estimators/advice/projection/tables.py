"""A projection's tables: its years, its fleets, the stock's status and the targets it missed."""

from operator import itemgetter

from estimators.tables import (
    AdviceTable,
    Amount,
    Cell,
    Columns,
    StoredEstimates,
    filled,
    one_to_a_row,
)

FATES = ("landings", "discards")
MEDIANS = {
    "F": "f_bar",
    "SSB": "ssb",
    "catch": "catch",
    "landings": "landings",
    "discards": "discards",
    "recruits": "recruits",
    "OFL": "ofl",
    "ABC": "abc",
    "P(rebuilt)": "p_rebuilt",
}
ENDS = ("lower", "upper")


def _by_year(
    found: StoredEstimates, quantity: str, fleet: str | None = None, end: str = "value"
) -> list[Amount | None]:
    return [found.get(quantity, fleet, year, end) for year in found.years("ssb")]


def _with_years(found: StoredEstimates, columns: Columns) -> Columns:
    return {"year": found.years("ssb"), **own} if (own := filled(columns)) else {"year": ()}


def _has_discards(found: StoredEstimates) -> bool:
    return any(each and each.value for each in _by_year(found, "discards"))


def _level(found: StoredEstimates) -> str:
    return f"{100 * found.parameters['confidence']:g}%"


def medians(found: StoredEstimates) -> Columns:
    left_out = () if _has_discards(found) else FATES
    return _with_years(
        found, {title: _by_year(found, q) for title, q in MEDIANS.items() if q not in left_out}
    )


def intervals(found: StoredEstimates) -> Columns:
    """Each limit is headed by its percentile, as in 'SSB 2.5%'."""
    tail = 50 * (1 - found.parameters["confidence"])
    columns = {
        f"{title} {percentile:.6g}%": _by_year(found, quantity, end=end)
        for title, quantity in MEDIANS.items()
        if quantity not in FATES
        for end, percentile in zip(ENDS, (tail, 100 - tail), strict=True)
    }
    return _with_years(found, columns)


def fleets(found: StoredEstimates) -> Columns:
    columns = {
        f"{fate} {fleet}": _by_year(found, fate, fleet)
        for fate in FATES
        for fleet in found.series(fate)
    }
    return _with_years(found, columns)


def fleet_intervals(found: StoredEstimates) -> Columns:
    """A row for each year and fleet, and for all fleets together."""
    names = [None, *dict.fromkeys(fleet for fate in FATES for fleet in found.series(fate))]
    places = [(fleet, year) for year in found.years("ssb") for fleet in names]
    columns: dict[str, list[Cell]] = {
        "year": [year for _, year in places],
        "fleet": [fleet or "all" for fleet, _ in places],
    }
    for fate in FATES:
        columns[fate] = [found.get(fate, *place) for place in places]
        for end in ENDS:
            title = f"{fate} {_level(found)} {end}"
            columns[title] = [found.get(fate, *place, end) for place in places]
    has_limits = found.get("landings", *places[0], "lower") is not None
    return filled(columns) if has_limits and (names[1:] or _has_discards(found)) else {"year": ()}


def status(found: StoredEstimates) -> Columns:
    """The last assessed year against its limits, and any plan to rebuild."""
    [year], count = found.years("f_current"), found.parameters["status_years"]
    span = f"{year - count + 1}–{year}" if count > 1 else year
    f_ratio, ssb_ratio = "current F / F limit", f"SSB {year} / MSST"
    named = {
        f"current F ({span})": found.get("f_current", year=year),
        "F limit": found.get("f_limit"),
        f_ratio: found.get("f_over_limit", year=year),
        "MSST": found.get("msst"),
        ssb_ratio: found.get("ssb_over_msst", year=year),
        "rebuilding F": found.get("f_rebuild"),
    }
    for goal in found.years("rebuild_ssb"):
        named[f"SSB to rebuild to by {goal}"] = found.get("rebuild_ssb", year=goal)
    verdicts = {
        ratio: quantity if mark.value else otherwise
        for ratio, quantity, otherwise in (
            (f_ratio, "overfishing", "no overfishing"),
            (ssb_ratio, "overfished", "not overfished"),
        )
        if (mark := found.get(quantity, year=year))
    }
    columns = one_to_a_row("result", named)
    return filled(columns | {"verdict": [verdicts.get(str(name)) for name in columns["result"]]})


def missed_targets(found: StoredEstimates) -> Columns:
    """The catches that some draws could not take, and a rebuilding that no F achieves."""
    rows: list[tuple[int, str, Amount]] = [
        (year, "the year's catch or landings", share)
        for year in found.years("p_missed")
        if (share := found.get("p_missed", year=year)) and share.value
    ]
    for year in found.years("rebuild_ssb"):
        rebuilt = found.get("p_rebuilt", year=year)
        if rebuilt and rebuilt.value < 1 and not found.get("f_rebuild"):
            rows.append((year, "rebuilding", rebuilt._replace(value=1 - rebuilt.value)))
    rows.sort(key=itemgetter(0))
    titles = ("year", "target", "share of draws")
    return dict(zip(titles, zip(*rows, strict=True) if rows else [()] * 3, strict=True))


TABLES = (
    AdviceTable("status", "Status", status),
    AdviceTable("projection", "Projection by year (medians of any draws)", medians),
    AdviceTable("missed-targets", "Targets that were missed", missed_targets),
    AdviceTable("intervals", "Intervals by year", intervals),
    AdviceTable("fleets", "Landings and dead discards by fleet", fleets),
    AdviceTable(
        "fleet-intervals", "Intervals of landings and discards", fleet_intervals, is_detail=True
    ),
)
