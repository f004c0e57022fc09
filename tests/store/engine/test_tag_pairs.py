from pathlib import Path

import pandas as pd

from fishdb.kinds import partial_dates
from tests.support import import_text, rows_of

PAIRS = "select tag, days from tag_pairs order by to_date, tag"


def store(archive, text):
    """From words such as A/B,release,2015-04-18."""
    rows = []
    for word in text.split():
        tags, event, date = word.split(",")
        date, precision = partial_dates.parsed(date) or (date or None, None)
        rows.append([tags[0], tags[2:] or None, event, date and str(date), precision])
    columns = ["tag", "second_tag", "event", "date", "date_precision"]
    import_text(archive, "tag-events", pd.DataFrame(rows, columns=columns).to_csv(index=False))


def test_a_fish_is_paired_through_either_tag(archive):
    store(archive, "A/B,release,2015-01-01 B,recapture,2015-01-11 A,recapture,2015-01-31")
    assert rows_of(archive, PAIRS) == [("B", 10), ("A", 20)]


def test_both_tags_on_one_day_are_one_recapture(archive):
    store(archive, "A/B,release,2015-01-01 B,recapture,2015-01-11 A,recapture,2015-01-11")
    assert rows_of(archive, PAIRS) == [("A", 10)]


def test_a_second_tag_used_again_is_another_fish(archive):
    store(
        archive,
        "A/B,release,2015-01-01 B,release,2016-01-01 A,release,2016-01-05 B,recapture,2016-01-11",
    )
    assert rows_of(archive, PAIRS) == [("B", 10)]


def test_a_pair_needs_a_day_at_both_ends(archive):
    store(
        archive,
        "A,release,2015-01-01 A,recapture,2016 A,recapture,2017-01-01 B,release,2015-01-01 "
        "B,recapture, C,release,2015 C,recapture,2015-01-01 C,recapture,2015-12-31",
    )
    assert rows_of(archive, PAIRS) == [("C", 364)]


def test_a_report_is_made_when_no_recapture_has_a_date(local):
    store(local, "A,release,2015-01-01 B,release,2016 A,recapture,")
    local.run("tag-summary", stock="cod")
    local.report("report.html", ["cod/tag-summary"])
    assert "Releases and recaptures by year" in Path("report.html").read_text("utf-8")
