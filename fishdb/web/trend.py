"""A stock's size over the years, as a sentence and as the places of a small drawing."""

from dataclasses import dataclass

WIDTH, HEIGHT = 300, 72
YEARS_BACK = 5


def amount(value: float, unit: str | None) -> str:
    """A value and its unit, to the nearest whole number or to three digits."""
    number = f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return f"{number} (unit not stated)" if unit is None else f"{number} {unit}".strip()


@dataclass(frozen=True)
class Trend:
    """One quantity of a run by year, with the name and value of a reference point in its unit."""

    label: str
    unit: str | None
    values: dict[int, float]
    point: tuple[str, float] | None

    @property
    def first_year(self) -> int:
        return min(self.values)

    @property
    def last_year(self) -> int:
        return max(self.values)

    @property
    def top(self) -> float:
        """The value at the top of the drawing, whose bottom is zero."""
        return max(*self.values.values(), self.point[1] if self.point else 0)

    def amount(self, value: float) -> str:
        return amount(value, self.unit)

    @property
    def sentence(self) -> str:
        """The last value, and how far it has moved in the last years."""
        last = self.values[self.last_year]
        text = f"{self.label}: {self.amount(last)} in {self.last_year}"
        since = min(year for year in self.values if year >= self.last_year - YEARS_BACK)
        if since == self.last_year or self.values[since] <= 0:
            return f"{text}."
        change = round(100 * (last / self.values[since] - 1))
        moved = f"{'up' if change > 0 else 'down'} {abs(change):,}%" if change else "unchanged"
        return f"{text}, {moved} since {since}."

    def x(self, year: int) -> float:
        return round(
            WIDTH * (1 - (self.last_year - year) / (self.last_year - self.first_year or 1)), 1
        )

    def y(self, value: float) -> float:
        return round(HEIGHT * (1 - value / (self.top or 1)), 1)

    @property
    def line(self) -> str:
        """The `points` of an SVG polyline."""
        return " ".join(f"{self.x(year)},{self.y(v)}" for year, v in sorted(self.values.items()))
