"""Bias and coverage over stocks simulated from the model. `pytest -s` prints the figures."""

import numpy as np
import pytest

from tests.estimators.assessment.multi_fleet.simulated_fleets import SETTINGS, simulated, truth_of
from tests.estimators.helpers import covered, run

STOCKS = 200


@pytest.mark.long
@pytest.mark.parametrize("tuning", ["surveys", "tagging"])
def test_ssb_and_f_are_unbiased_and_their_intervals_cover(tuning):
    errors, coverage, warned = {"ssb": [], "f_bar": []}, {"ssb": [], "f_bar": []}, {}
    for seed in range(STOCKS):
        stock, inputs = simulated(seed, tuning=tuning)
        fit = run("multi-fleet", inputs, replay=False, **SETTINGS)
        # A tagging F that is a dataset is always said to be taken as independent.
        if codes := fit.warned - {"correlated"}:
            warned[seed] = (codes, fit.messages)
        for quantity, truth in truth_of(stock).items():
            errors[quantity].append(fit.values(quantity) / truth - 1)
            coverage[quantity].append(covered(fit.rows(quantity), truth))
    print(f"\n{tuning}: {len(warned)} warned: {warned}")
    found = {
        (quantity, span): (
            np.median(np.array(errors[quantity])[:, years]),
            np.mean(np.array(coverage[quantity])[:, years]),
        )
        for quantity in errors
        for span, years in (("all years", slice(None)), ("last year", -1))
    }
    for place, (error, share) in found.items():
        print(*place, f"median error {error:+.1%}, covered {share:.1%}")
    assert all(abs(error) <= 0.03 and 0.9 <= share <= 0.98 for error, share in found.values())
    # By chance a survey's curve can be a knife edge, whose width nothing then fixes.
    assert all(codes == {"not-identifiable"} and "width[" in why for codes, why in warned.values())
