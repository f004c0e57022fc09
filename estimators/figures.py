"""How an estimator declares its figures, as data. fishdb draws them.

A figure is left out of a run that lacks its estimates. In a caption, `{intervals}` becomes words
such as "95% intervals". A figure with `is_detail` is on the run's own page, but not the archive's.
"""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Literal, get_args

Axis = Literal["year", "cohort", "age", "length", "coordinate"]
Split = Literal["series", "fleet", "sex", "age"]

StandardKind = Literal[
    "by-shape",
    "catch-bubbles",
    "catch-curves",
    "catch-scale",
    "classes",
    "cohort-f",
    "compositions",
    "curves-of-f",
    "drawn-curves",
    "fan",
    "fits",
    "fits-to-totals",
    "further-mean-f",
    "given-selectivity",
    "given-tagging-f",
    "histograms",
    "kobe",
    "left-out",
    "long-term",
    "residuals",
    "retrospective",
    "risk-of-f",
    "selectivity",
    "starts",
    "stock-recruit",
    "stock-summary",
    "tag-returns",
]


def _check(what: str, value: object, choices: object) -> None:
    if value not in get_args(choices):
        raise ValueError(f"A figure's {what} is one of {get_args(choices)}, not {value!r}.")


@dataclass(frozen=True)
class Plot:
    """Quantities against one axis: a panel for each, with a line and its interval for each series.

    name: its file's name, and the end of its address on the site.
    as_points: whether to draw points with error bars, in place of lines with bands.
    from_zero: whether the vertical axis starts at zero. A split by age always does.
    fits: for a quantity that holds data, the quantity that holds the fit to them.
    in_one_panel: whether the quantities share a panel, and so must share a unit.
    split_by: what has a panel for each of its values.
    x_label, y_label: by default, the axis's name, and each quantity's label with its unit.
        In `y_label`, `{unit}` becomes the quantity's unit and basis.
    """

    name: str
    caption: str
    quantities: tuple[str, ...]
    _: KW_ONLY
    against: Axis = "year"
    as_points: bool = False
    fits: Mapping[str, str] = field(default_factory=dict)
    in_one_panel: bool = False
    split_by: Split | None = None
    x_label: str = ""
    y_label: str = ""
    is_detail: bool = False
    from_zero: bool = True

    def __post_init__(self) -> None:
        _check("against", self.against, Axis)
        if self.split_by:
            _check("split_by", self.split_by, Split)
        if isinstance(self.quantities, str):
            raise ValueError(f"A figure's quantities are a tuple, as in ({self.quantities!r},).")


@dataclass(frozen=True)
class StandardFigure:
    """One of the figures that fishdb has code for. The manual's page on reports lists them.

    Each kind takes only the fields that the manual gives for it.

    roles: the inputs that it shows.
    series: the sorts of series that it shows, by what stands before the colon in their names.
    labels: words for a series or a quantity, in place of its own.
    table: quantities that are the points of one curve, to be tabled side by side.
    """

    kind: StandardKind
    quantities: tuple[str, ...] = ()
    _: KW_ONLY
    roles: tuple[str, ...] = ()
    series: tuple[str, ...] = ()
    name: str = ""
    caption: str = ""
    y_label: str = ""
    labels: Mapping[str, str] = field(default_factory=dict)
    table: tuple[str, ...] = ()
    is_detail: bool = False

    def __post_init__(self) -> None:
        _check("kind", self.kind, StandardKind)
        object.__setattr__(self, "name", self.name or self.kind)


Figure = Plot | StandardFigure
