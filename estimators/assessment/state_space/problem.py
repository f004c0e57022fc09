"""The plain records that go into the state-space model, and that come out of it.

`solving.fitting.fit(problem)` gives a `Solution`, or raises `FitError`.

Tables are years × ages. A key is a whole number for each age of the model: equal keys share a
parameter, across sources too, and `NO_KEY` means none. A key that nothing uses has no parameter.
The parameters are named `log_q[KEY]`, `log_power[KEY]`, `log_sd_f[KEY]`, `log_sd_n[KEY]`,
`log_sd_obs[KEY]`, `log_distance[KEY]`, `log_scale[KEY]`, `atanh_rho`, `log_alpha` and `log_beta`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

NO_KEY = -1

Measured = Literal["catch", "at-age", "ssb", "biomass", "numbers"]
Correlation = Literal["none", "equal", "ar1"]
Curve = Literal["random-walk", "ricker", "beverton-holt"]
Residuals = Literal["none", "linearised", "exact"]


@dataclass(frozen=True, kw_only=True)
class Source:
    """The catch, or one index. An aggregate index has one column, and one key of each sort."""

    name: str
    measures: Measured
    values: np.ndarray
    """Not logarithms. NaN, zero and less are missing, as is a catch at an age with no F."""
    sd_keys: np.ndarray
    q_keys: np.ndarray | None = None
    power_keys: np.ndarray | None = None
    distance_keys: np.ndarray | None = None
    """One for each gap between adjacent ages of the model. None makes the ages independent."""
    timing: float = 0.0
    plus_age: int | None = None
    """The age of an index that stands for all older ones too."""
    weights: np.ndarray | None = None
    """Shaped as `values`. The variance is σ²/weight, or σ² where the weight is NaN."""
    is_weight_variance: bool = False
    """The variance is the weight itself."""
    covered: np.ndarray | None = None
    """For each age, whether a biomass or numbers index counts it. None counts them all."""


@dataclass(frozen=True, kw_only=True)
class LogFTerm:
    """Values that are normal around weighted sums of log F, such as log tagging F."""

    name: str
    values: np.ndarray
    weights: np.ndarray
    """Values × years × ages. Zero at ages with no F."""
    covariance: np.ndarray


@dataclass(frozen=True, kw_only=True)
class Problem:
    """The data and settings of one state-space fit."""

    years: np.ndarray
    ages: np.ndarray
    has_plus_group: bool
    m: np.ndarray
    sources: Sequence[Source]
    f_keys: np.ndarray
    """The F state of each age."""
    f_sd_keys: np.ndarray
    n_sd_keys: np.ndarray
    stock_weights: np.ndarray | None = None
    maturity: np.ndarray | None = None
    catch_weights: np.ndarray | None = None
    """A year with a NaN has no catch weight. So too for SSB and biomass, unless fitted."""
    f_before_spawning: np.ndarray | float = 0.0
    m_before_spawning: np.ndarray | float = 0.0
    f_correlation: Correlation = "ar1"
    curve: Curve = "random-walk"
    scale_keys: np.ndarray | None = None
    """Years × ages. The catch that is observed is the true one over exp(log_scale)."""
    log_f_terms: Sequence[LogFTerm] = ()
    f_bar_ages: Sequence[tuple[int, int]] = ()
    start: Mapping[str, float] = field(default_factory=dict)
    """By parameter name, such as another fit's `Solution.start`. Unknown names are ignored."""
    jitter_seed: int | None = None
    labels: Mapping[str, str] = field(default_factory=dict)
    """What messages call a parameter, by its name."""
    residuals: Residuals = "linearised"
    """One-step-ahead residuals. `linearised` filters the model as linearised at the fit, which
    costs next to nothing. `exact` is SAM's, and costs a Laplace approximation for each value."""


@dataclass(frozen=True)
class LogEstimates:
    """Logarithms and their standard errors. An error that is unknown is NaN, and ln 0 is −inf."""

    value: np.ndarray
    se: np.ndarray


@dataclass(frozen=True)
class FitWarning:
    """A warning about a fit, and the parameters that it concerns."""

    code: Literal["not-converged", "not-identifiable", "at-bound"]
    message: str
    parameters: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class SourceFit:
    """The fit to one source, shaped as its values, with NaN where none was used."""

    fitted: np.ndarray
    """Not logarithms. On the scale of the data, so a scaled catch is as it was reported."""
    sd: np.ndarray
    one_step: np.ndarray


@dataclass(frozen=True, kw_only=True)
class Solution:
    """The parameters and states of a fitted state-space model, with their errors."""

    names: Sequence[str]
    estimates: np.ndarray
    se: np.ndarray
    """NaN for a parameter that is on a bound or not identified."""
    log_likelihood: float
    log_n: LogEstimates
    log_f: LogEstimates
    log_recruits: LogEstimates
    log_n_total: LogEstimates
    log_ssb: LogEstimates | None
    log_biomass: LogEstimates | None
    log_catch_weight: LogEstimates | None
    log_f_bar: Mapping[tuple[int, int], LogEstimates]
    last_names: Sequence[str]
    """`log_n[AGE]` for every age, and then `log_f[AGE]` for every age that has an F."""
    last_covariance: np.ndarray
    sources: Sequence[SourceFit]
    log_f_terms: Sequence[np.ndarray]
    """The fitted values of each term."""
    n_residuals: np.ndarray
    """Standardised process errors in one seeded draw of the states. NaN in the first year."""
    f_residuals: np.ndarray
    """Likewise, years × ages, at the youngest age of each F state."""
    warnings: Sequence[FitWarning]

    @property
    def start(self) -> dict[str, float]:
        return dict(zip(self.names, map(float, self.estimates), strict=True))
