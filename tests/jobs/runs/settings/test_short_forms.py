"""Lists of numbers whose commas could mark thousands."""

import pytest

from fishdb.jobs.runs.settings import short_forms

NUMBERS = {"type": "array", "items": {"type": "number"}}


@pytest.mark.parametrize("text", ["12,500, 15,000", "25,000", "12,500, 17,500", "[1,200,050]"])
def test_commas_that_could_mark_thousands_are_refused(text):
    with pytest.raises(short_forms.UnclearError, match="could mark thousands"):
        short_forms.read(text, NUMBERS)


@pytest.mark.parametrize(
    "text", ["1983,1992", "100,200", "100, 200, 300", "0,100", "0.125,0.250", "1983,1992, 1999"]
)
def test_plain_lists_are_read(text):
    assert short_forms.read(text, NUMBERS) == [float(each) for each in text.split(",")]
