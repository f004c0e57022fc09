"""An `end` must equal cutting the records there."""

import numpy as np
import pandas as pd
import pytest

from estimators.simulation import scenarios
from tests.estimators.helpers import run, tags_input

END = "2005-06-30"


@pytest.fixture(scope="module")
def events():
    """Many fish are caught again, and some numbers are put on a second fish after the end."""
    first = scenarios.recaptured_fish(np.random.default_rng(1), 2500, released_share=0.6)
    again = first[first.event == "release"].head(200).assign(date=pd.Timestamp("2007-03-01"))
    return pd.concat([first, again])


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("recapture-mortality", {"repeats": "pairs"}),
        ("recapture-mortality", {"repeats": "single"}),
        ("recapture-mortality", {"repeats": "first-last"}),
        ("recovery-rates", {}),
        ("tag-return", {"reporting_rate": 1, "reference_age": 3}),
    ],
)
def test_later_events_change_nothing(events, name, settings):
    whole, cut = (
        run(name, {"tags": tags_input(rows)}, False, m=0.2, end=END, **settings).estimates
        for rows in (events, events[events.date <= END])
    )
    pd.testing.assert_frame_equal(whole, cut)
