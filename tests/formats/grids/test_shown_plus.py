"""A plus that only a cell's format shows still marks the plus group."""

import pytest

from fishdb.formats.grids.spreadsheets.sheet_details import as_shown, format_of


@pytest.mark.parametrize("code", ['0"+"', "0\\+", "0+", 'General"+"'])
def test_a_number_shown_with_a_plus_keeps_it(code):
    assert as_shown(3.0, format_of(code)) == "3+"


def test_a_leading_sign_is_no_plus_group():
    assert format_of("+0;-0") is None
