"""What a number is measured in: its dimension, unit and basis.

Both `fishdb` and `estimators` build on this package, and it imports neither.
"""

from measures.measure import Measure, ages_basis, ages_in, common_measures, measure_of
from measures.units import BASE_UNITS, PER_YEAR, UNITS, Dimension, Unit, factor_between, look_up

__all__ = [
    "BASE_UNITS",
    "PER_YEAR",
    "UNITS",
    "Dimension",
    "Measure",
    "Unit",
    "ages_basis",
    "ages_in",
    "common_measures",
    "factor_between",
    "look_up",
    "measure_of",
]
