import pytest

import fishdb

pytestmark = pytest.mark.slow


def test_red_drums_scca_shows_its_misfit(demo):
    with fishdb.connect(demo.location) as archive:
        assert "poor-fit" in dict(archive.get_run("red-drum-north/scca").warnings)
    (conflict,) = [each for each in demo.comparisons if "conflict" in each.title]
    assert "poor-fit" in conflict.remark


@pytest.mark.parametrize("variant", ["vpa-tagging-ratios", "vpa-f5-from-f2"])
@pytest.mark.parametrize("terminal_f", [0.25, 0.5, 1, 2])
def test_a_variant_is_alike_in_the_north_and_far_off_in_the_south(demo, variant, terminal_f):
    """As Cadigan (2009) finds in words. It prints no numbers for them."""
    (table,) = [each.rows for each in demo.comparisons if "untuned VPA" in each.title]
    n = {(row["stock"], row["label"]): row["N 1990"] for row in table.dicts()}
    north, south = (
        n[stock, f"{variant}:terminal_f={terminal_f}"] / n[stock, f"vpa:terminal_f={terminal_f}"]
        for stock in ("red-drum-north", "red-drum-south")
    )
    assert north > 2 / 3
    assert south < 1 / 5
