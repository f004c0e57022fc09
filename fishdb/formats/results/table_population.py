"""What plain tables of results declare of their population: its yearly F, and no biology."""

from fishdb.formats.results.builder import Results, point_key
from fishdb.formats.results.result_headers import divisor_in, our_name
from fishdb.kinds.point_names import quantity_of
from measures.population import Benchmark, Population, YearlyF

YEARLY_FS = ("f_bar", "f_reported", "f_full", "f")
"""The quantities that may be a table's yearly F. The first that it has is taken."""


def table_population(results: Results) -> Population:
    rows = results.estimates.dropna(subset="year")
    totals = rows[rows["series"].isna()]
    yearly = totals[totals["age"].isna()].groupby("quantity", sort=False)["year"].max().to_dict()
    yearly_f = _yearly_f(results, [str(name) for name in yearly])
    fished = totals["year"][totals["quantity"].isin(["f", yearly_f and yearly_f.quantity])]
    # A model may give an F for a last year that has a survey, but no catch yet.
    caught = [year for name, year in yearly.items() if our_name(str(name)) in ("catch", "landings")]
    last_year = None if fished.empty else int(min(fished.max(), max(caught, default=fished.max())))

    def set_against(point: Benchmark) -> Benchmark:
        name = quantity_of(point.name)
        if name == "f_bar":
            name = yearly_f.quantity if yearly_f and not yearly_f.relative_to else None
        is_alike = all(
            stated.get(point_key(point.name)) in (None, stated.get(name or ""))
            for stated in (results.units, results.bases)
        )
        return Benchmark(point.name, point.value, name if name in yearly and is_alike else None)

    benchmarks = tuple(map(set_against, results.benchmarks()))
    return Population(last_catch_year=last_year, yearly_f=yearly_f, benchmarks=benchmarks)


def _yearly_f(results: Results, names: list[str]) -> YearlyF | None:
    rates = [name for ours in YEARLY_FS for name in names if ours in (name, our_name(name))]
    ratios = [name for name in names if (divisor_in(name) or "").upper().startswith("F")]
    for name in (*rates, *ratios):
        return YearlyF(name, relative_to=divisor_in(f"{name}, {results.bases.get(name, '')}"))
    return None
