"""All that a fit needs, as plain arrays.

Years and ages go by position, and the last age is a plus group. A matrix is of year by age. An
`emphasis` multiplies a term of the objective: it is ASAP's lambda. A CV of zero or less counts
as 100.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from estimators.common.observations.tagging_rates import TaggingCells

Form = Literal["by-age", "logistic", "double-logistic"]
MeanFWeighting = Literal["none", "numbers", "biomass"]


@dataclass(frozen=True)
class Parameter:
    """One number, estimated or else held at its guess.

    With an emphasis, an estimate is drawn towards the guess, by a lognormal penalty of this CV.
    """

    guess: float
    is_estimated: bool = True
    emphasis: float = 0.0
    cv: float = 1.0


@dataclass(frozen=True)
class Deviations:
    """Logs that are estimated or else all zero. With an emphasis, they are drawn towards zero."""

    is_estimated: bool = True
    emphasis: float = 0.0
    cv: float | np.ndarray = 1.0
    """Only that of recruitment may be by year."""


@dataclass(frozen=True)
class Curve:
    """Selectivity at age, of an index or of a block of years. No two curves share a name.

    parameters: by age, one for each age. Logistic, the midpoint and the width. Double logistic,
        those of the rise and then those of the fall. For a midpoint, the first age counts as 1.
    most: the upper bound of a selectivity by age.
    """

    name: str
    form: Form
    parameters: tuple[Parameter, ...]
    most: float = 1.0


@dataclass(frozen=True)
class Totals:
    """A total and its CV for each year. NaN is a year with no total.

    A catch of zero is an observation. An index of zero or less is not.
    weights: the matrix of the weight of one fish, or None if the totals are numbers.
    """

    values: np.ndarray
    cv: np.ndarray
    weights: np.ndarray | None = None
    emphasis: float = 1.0


@dataclass(frozen=True)
class Compositions:
    """A matrix of amounts, on any scale, and each year's effective sample size.

    A year with no sample has amounts and a size of zero. A year whose total is zero or less is
    not fitted; one whose total is NaN is.
    weights: the matrix of the weight of one fish, or None if the amounts are numbers.
    """

    amounts: np.ndarray
    sample_size: np.ndarray
    weights: np.ndarray | None = None


@dataclass(frozen=True)
class Series:
    """What was observed of a fleet's landings, of its dead discards, or by an index."""

    totals: Totals
    compositions: Compositions | None = None


@dataclass(frozen=True, kw_only=True)
class Fleet:
    """A fishery with its own F and selectivity.

    blocks: for each year, the place of its curve in `Problem.blocks`.
    has_age: by age, whether the fleet's data cover it. The fleet kills at the other ages too.
    released: the matrix of the share of the catch that is released, or one share for all.
    first_f, f_steps: the F of its first year, and the yearly changes in its log.
    is_fishing: by year, or None for all years. In the others F is zero, and no data are fitted.
    """

    name: str
    blocks: np.ndarray
    has_age: np.ndarray
    landings: Series
    discards: Series | None = None
    released: np.ndarray | float = 0.0
    release_mortality: float = 0.0
    first_f: Parameter
    f_steps: Deviations = Deviations()
    is_fishing: np.ndarray | None = None


@dataclass(frozen=True, kw_only=True)
class Index:
    """A survey, or a fishery's catch rate.

    selectivity: its own curve, or the place in `Problem.fleets` of the fleet whose it takes.
    timing: the share of the year gone, (month − 1) / 12, or None for the year's mean numbers.
    has_age: by age, whether the index counts it.
    """

    name: str
    observed: Series
    selectivity: Curve | int
    timing: float | None
    has_age: np.ndarray
    first_q: Parameter
    q_steps: Deviations = Deviations(is_estimated=False)


@dataclass(frozen=True, kw_only=True)
class Biology:
    """Matrices of the stock's rates and weights.

    fecundity: what one fish adds to the SSB: maturity times weight, or maturity alone.
    spawning_time: the share of the year gone, or a matrix of such shares.
    january_weights: needed only for a mean F that is weighted by biomass.
    """

    m: np.ndarray
    fecundity: np.ndarray
    spawning_time: float | np.ndarray = 0.0
    january_weights: np.ndarray | None = None


@dataclass(frozen=True, kw_only=True)
class Recruitment:
    """A Beverton–Holt curve, and yearly deviations from it that sum to zero.

    scaler: unfished recruitment, or else unfished SSB.
    """

    scaler: Parameter
    is_scaler_recruits: bool = True
    steepness: Parameter = Parameter(1.0, is_estimated=False)
    deviations: Deviations = Deviations(emphasis=1.0)


@dataclass(frozen=True, kw_only=True)
class FirstYear:
    """The numbers at age in the first year: the guesses, times deviations from the second age on.

    is_drawn_to_equilibrium: whether the penalty draws them towards the equilibrium of that year's
        Z, and not towards the guesses.
    """

    guesses: np.ndarray
    deviations: Deviations = Deviations()
    is_drawn_to_equilibrium: bool = False


@dataclass(frozen=True)
class Tagging:
    """Tagging F, or its selectivity, set beside the F of some fleets.

    Of the components of `cells`, harvest is the F of those fleets' landings, release-deaths that
    of their discards, and total is both.
    fleets: places in `Problem.fleets`.
    """

    cells: TaggingCells
    fleets: tuple[int, ...]


@dataclass(frozen=True, kw_only=True)
class Problem:
    """A stock's data, and the model to fit to them.

    years, ages: used only to name the parameters.
    mean_f_ages: by age, whether it counts in the mean F that is reported.
    max_f: a fleet's F at its most selected age is penalised above this.
    has_constants: whether the objective includes the likelihoods' constants.
    ignores_guesses: whether selectivity, first F and q, the scaler and steepness start, or are
        held, at the middle of their bounds. An estimated scaler still starts at its guess.
    """

    years: np.ndarray
    ages: np.ndarray
    biology: Biology
    blocks: tuple[Curve, ...]
    fleets: tuple[Fleet, ...]
    indices: tuple[Index, ...] = ()
    tagging: tuple[Tagging, ...] = ()
    recruitment: Recruitment
    first_year: FirstYear
    mean_f_ages: np.ndarray
    mean_f_weighting: MeanFWeighting = "none"
    max_f: float = 5.0
    has_constants: bool = False
    ignores_guesses: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.years), len(self.ages)
