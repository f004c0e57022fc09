"""The figures of each assessment method."""

from estimators.figures import Figure

CATCH_CURVE: tuple[Figure, ...] = ()
SCCA: tuple[Figure, ...] = ()
STATE_SPACE: tuple[Figure, ...] = ()
TAGGING_ABUNDANCE: tuple[Figure, ...] = ()
VPA: tuple[Figure, ...] = ()
