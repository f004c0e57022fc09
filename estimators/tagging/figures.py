"""The figures of each tagging method."""

from estimators.figures import Figure

RECAPTURE_MORTALITY: tuple[Figure, ...] = ()
RECOVERY_RATES: tuple[Figure, ...] = ()
TAG_RETURN: tuple[Figure, ...] = ()
TAG_SUMMARY: tuple[Figure, ...] = ()
