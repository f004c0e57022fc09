import pytest

from tests.jobs.runs.scripts.samples import CATCH
from tests.support import import_text


@pytest.fixture
def cod(local):
    import_text(local, "catch-at-age", CATCH)
    return local


@pytest.fixture
def either(archive):
    """As `cod`, on each database in turn."""
    import_text(archive, "catch-at-age", CATCH)
    return archive
