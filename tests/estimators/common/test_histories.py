import numpy as np
import pandas as pd
import pytest

from estimators.common.tagging import histories
from estimators.simulation import scenarios
from tests.estimators.helpers import run, tags_input


def events(story):
    """From words such as 'A+1' (release of A on day 1), 'A?5', 'A!9' (harvest), 'A^5>B' (let go as B)."""
    rows = []
    for word in story.split():
        day, _, new_tag = word[2:].partition(">")
        rows.append(
            {
                "tag": word[0],
                "event": "release" if word[1] == "+" else "recapture",
                "date": pd.Timestamp(0) + pd.Timedelta(days=int(day)),
                "new_tag": new_tag or None,
                "fate": {"!": "harvested", "^": "released"}.get(word[1]),
            }
        )
    frame = pd.DataFrame(rows)
    return tags_input(
        frame.assign(occurrence=frame.groupby(["tag", "event", "date"]).cumcount() + 1)
    )


@pytest.mark.parametrize(
    ("story", "fish", "pairs", "odd"),
    [
        ("A+1 A^5 A!9", 1, [(1, 5), (5, 9)], []),
        ("A+1 A?1", 1, [(1, 1)], []),
        ("A+1 A^5>B B!9", 1, [(1, 5), (5, 9)], []),
        ("B+1 B^5>A A+5 A!9", 1, [(1, 5), (5, 9)], []),
        ("A+1 A?5 A+5 A?9", 1, [(1, 5), (5, 9)], []),
        ("A+1 A!5 A+7 A!9", 2, [(1, 5), (7, 9)], []),
        ("A+1 A!5 A+5 A!9", 2, [(1, 5), (5, 9)], []),
        ("A+1 A^3>B A+4 A!6 B!9", 2, [(1, 3), (4, 6), (3, 9)], []),
        ("A+1>B B!4", 1, [(1, 4)], []),
        ("A?5", 0, [], ["no-release"]),
        ("A?2 A+5", 1, [], ["before-release"]),
        ("A+1 A!5 A?9", 1, [(1, 5)], ["after-harvest"]),
        ("A+1 A+3 A!5 A!9", 0, [], ["two-live-fish"] * 4),
        ("A+1 B+1 A^3>B C+1", 1, [], ["two-live-fish"] * 3),
    ],
)
def test_stories(story, fish, pairs, odd):
    found = histories.build(events(story).rows)
    assert len(found.fish) == fish
    assert list(zip(found.pairs.from_day, found.pairs.to_day, strict=True)) == pairs
    assert list(found.odd.cause) == odd


@pytest.mark.parametrize("seed", range(3))
def test_row_order_does_not_matter_and_no_record_is_lost(seed):
    rows = tags_input(scenarios.recaptured_fish(np.random.default_rng(seed), 500, 0.6)).rows
    found, shuffled = histories.build(rows), histories.build(rows.sample(frac=1, random_state=seed))
    assert len(found.fish) + len(found.pairs) == len(rows)
    columns = ["tag", "from_day", "to_day"]
    assert sorted(found.pairs[columns].values.tolist()) == sorted(
        shuffled.pairs[columns].values.tolist()
    )


def test_the_summary_counts_pairs_as_the_paper_does():
    rows = pd.DataFrame(
        {
            "tag": list("AAABC"),
            "event": ["release", "recapture", "recapture", "release", "recapture"],
            "date": pd.to_datetime(
                ["1992-06-01", "1993-06-01", "1994-06-01", "1992-07-01", "1993-01-01"]
            ),
            "length": [10, 14, 13, 11, 12.0],
        }
    )
    outcome = run("tag-summary", {"tags": tags_input(rows)})
    assert list(outcome.values("released")) == [2, 0, 0]
    assert list(outcome.values("recoveries", "1992")) == [0, 1, 0]
    assert list(outcome.values("recoveries", "1993")) == [0, 1]
    assert (outcome.one("days_at_large", "median"), outcome.one("growth", "max")) == (365, 4)
    assert [outcome.one("fish_by_recaptures", n) for n in "02"] == [1, 1]
    assert [outcome.one("odd_records", cause) for cause in ("no-release", "negative-growth")] == [
        1,
        1,
    ]
    assert outcome.estimates.query("quantity == 'growth_histogram'").value.sum() == 2
