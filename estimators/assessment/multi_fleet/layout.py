"""Which of the model's numbers are searched, on what scale, and where each one stands."""

from collections.abc import Iterable, Sequence

import numpy as np

from estimators.assessment.multi_fleet.problem import Curve, Deviations, Parameter, Problem
from estimators.common.fitting import MaybeTraced, Unknowns
from estimators.common.fitting.derivatives import joined

FIRST_F_BOUNDS = np.exp([-15.0, 2.0])
FIRST_Q_BOUNDS = np.exp([-30.0, 5.0])
SCALER_BOUNDS = np.exp([-1.0, 200.0])
STEEPNESS_BOUNDS = np.array([0.20001, 1.0])
LARGEST_DEVIATION = 15.0
LEAST_SELECTIVITY = 1e-10
LEAST_WIDTH = 1e-3
LOGISTIC_NAMES = ("midpoint", "width", "falling_midpoint", "falling_width")


class Layout:
    """The places of the model's numbers in the vector that `values` gives.

    The searched numbers come first. Those that are held are counted from the end.
    curves: the blocks', and then the indices' own.
    priors: for each part of the objective, the parameters that it draws towards their guesses.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.unknowns = problem, Unknowns()
        self.is_log: list[bool] = []
        self.held: list[float] = []
        self.priors: dict[str, list[tuple[int, Parameter]]] = {}
        self.zero, self.one = self._hold(0.0), self._hold(1.0)
        self._add_selectivity()
        recruitment = problem.recruitment
        self.steepness = self._add(
            "steepness", recruitment.steepness, STEEPNESS_BOUNDS, "SR.steepness"
        )
        self.shape_count = len(self.is_log)
        """How many of the first unknowns are selectivity and steepness."""
        name = "unfished_recruitment" if recruitment.is_scaler_recruits else "unfished_ssb"
        # The middle of the scaler's bounds is on a plateau, from which a search may not come down.
        scaler = recruitment.scaler
        middle = scaler.guess if scaler.is_estimated else np.sqrt(SCALER_BOUNDS.prod())
        self.scaler = self._add(name, scaler, SCALER_BOUNDS, "SR.scaler", True, middle)
        self.recruit_deviations = self._add_deviations(
            (f"recruit_deviation[{year}]" for year in problem.years[1:]), recruitment.deviations
        )
        self.first_year_deviations = self._add_deviations(
            (f"n_deviation[{problem.years[0]},{age}]" for age in problem.ages[1:]),
            problem.first_year.deviations,
        )
        self._add_fishing()
        self._add_catchability()

    def values(self, point: MaybeTraced) -> MaybeTraced:
        """All the model's numbers on their natural scale, from a point of the search."""
        is_log = np.array(self.is_log, float)
        return joined([np.exp(point * is_log) * is_log + point * (1 - is_log), self.held[::-1]])

    def _hold(self, value: float) -> int:
        self.held.append(value)
        return -len(self.held)

    def _search(self, name: str, start: float, bounds: np.ndarray, is_log: bool) -> int:
        lower, upper = bounds
        start = min(max(start, lower), upper)
        scale = np.log if is_log else float
        self.is_log.append(is_log)
        return int(self.unknowns.add([name], scale(start), scale(lower), scale(upper))[0])

    def _add(
        self,
        name: str,
        parameter: Parameter,
        bounds: np.ndarray,
        part: str,
        is_log: bool = False,
        middle: float | None = None,
    ) -> int:
        """Add a parameter, whose penalty counts in this part of the objective."""
        middle = bounds.mean() if middle is None else middle
        start = middle if self.problem.ignores_guesses else parameter.guess
        if not parameter.is_estimated:
            return self._hold(start)
        place = self._search(name, start, bounds, is_log)
        if parameter.emphasis:
            self.priors.setdefault(part, []).append((place, parameter))
        return place

    def _add_log(self, name: str, parameter: Parameter, bounds: np.ndarray, part: str) -> int:
        return self._add(name, parameter, bounds, part, True, np.sqrt(bounds.prod()))

    def _add_deviations(self, names: Iterable[str], deviations: Deviations) -> np.ndarray:
        bounds = np.array([-LARGEST_DEVIATION, LARGEST_DEVIATION])
        places = [
            self._search(name, 0.0, bounds, False) if deviations.is_estimated else self.zero
            for name in names
        ]
        return np.array(places, int)

    def _add_steps(self, name: str, of: str, steps: Deviations, has_year: np.ndarray) -> np.ndarray:
        """Add a step for each of these years but the first, and give the places by year."""
        later, places = np.flatnonzero(has_year)[1:], np.full(len(has_year), self.zero)
        places[later] = self._add_deviations(
            (f"{name}[{of},{year}]" for year in self.problem.years[later]), steps
        )
        return places

    def _add_selectivity(self) -> None:
        """A curve is a product of values by age, a rise and a fall. Its form says which count."""
        problem = self.problem
        own = [i.selectivity for i in problem.indices if isinstance(i.selectivity, Curve)]
        self.curves: Sequence[Curve] = (*problem.blocks, *own)
        count, ages = len(self.curves), len(problem.ages)
        self.by_age = np.full((count, ages), self.one)
        self.logistic = np.full((len(LOGISTIC_NAMES), count, 1), self.one)
        for at, curve in enumerate(self.curves):
            part = "sel.param.total" if at < len(problem.blocks) else "index.sel.param.total"
            for place, parameter in enumerate(curve.parameters):
                if curve.form == "by-age":
                    name = f"selectivity[{curve.name},{problem.ages[place]}]"
                    bounds = np.array([LEAST_SELECTIVITY, curve.most])
                    self.by_age[at, place] = self._add(
                        name, parameter, bounds, part, middle=curve.most / 2
                    )
                else:
                    name, is_width = f"{LOGISTIC_NAMES[place]}[{curve.name}]", place % 2 == 1
                    bounds = np.array([LEAST_WIDTH if is_width else 0, ages], float)
                    self.logistic[place, at] = self._add(
                        name, parameter, bounds, part, is_width, ages / 2
                    )

    def _add_fishing(self) -> None:
        fleets, years = self.problem.fleets, len(self.problem.years)
        self.is_fishing = np.array(
            [np.ones(years, bool) if f.is_fishing is None else f.is_fishing for f in fleets]
        )
        self.first_f = np.zeros((len(fleets), 1), int)
        self.f_steps = np.zeros((len(fleets), years), int)
        for at, fleet in enumerate(fleets):
            self.first_f[at] = self._add_log(
                f"first_f[{fleet.name}]", fleet.first_f, FIRST_F_BOUNDS, "Fmult.year1.total"
            )
            self.f_steps[at] = self._add_steps(
                "f_step", fleet.name, fleet.f_steps, self.is_fishing[at]
            )

    def _add_catchability(self) -> None:
        indices, years = self.problem.indices, len(self.problem.years)
        self.first_q = np.zeros((len(indices), 1), int)
        self.q_steps = np.zeros((len(indices), years), int)
        for at, index in enumerate(indices):
            self.first_q[at] = self._add_log(
                f"first_q[{index.name}]", index.first_q, FIRST_Q_BOUNDS, "q.year1"
            )
            self.q_steps[at] = self._add_steps(
                "q_step", index.name, index.q_steps, index.observed.totals.values > 0
            )
