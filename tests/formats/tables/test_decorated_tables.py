"""A simulated table, decorated at random, gives its clean rows, or warns, or asks."""

import random

import pandas as pd
import pytest

from fishdb import InvalidInputError
from fishdb.formats import dispatch
from fishdb.formats.contract import ReadOptions
from fishdb.messages import WarningMessage


def total_row(rows, rng):
    sums = [sum(column) for column in zip(*(row[1:] for row in rows[1:]), strict=True)]
    return [*rows, [rng.choice(["Total", "Suma", "Toplam", "Összesen"]), *sums]]


def total_column(rows, rng):
    header = rng.choice(["Total", "I alt", "Toplam"])
    return [[*rows[0], header], *([*row, sum(row[1:])] for row in rows[1:])]


def other_spellings(rows, rng):
    ages = sum(str(header)[0].isdigit() for header in rows[0])
    word = rng.choice(["", "Age ", "Edad ", "Alder ", "X"])
    headers = [rng.choice(["Año", "År", "YEAR"]), *(word + age for age in rows[0][1 : ages + 1])]
    headers[1] = rng.choice([headers[1], "YOY"])
    headers[-1] = rng.choice([headers[-1], "+gp", "plus group", "older"])
    return [headers + rows[0][ages + 1 :], *rows[1:]]


def marked_years(rows, rng):
    form = rng.choice(["*{0}", "{0}*", "{0}/{1}", "{0}¹"])
    return [
        [form.format(row[0], row[0] + 1), *row[1:]] if isinstance(row[0], int) else row
        for row in rows
    ]


def remarks_column(rows, rng):
    header, cell = rng.choice([("Effort", 12), ("Remark", "revised")])
    return [[*rows[0], header], *([*row, cell] for row in rows[1:])]


def title_and_footnote(rows, rng):
    note = rng.choice(["* preliminary", "Source: report 12", "Kilde: rapport", "Data to 2020"])
    return [["Table 3. Catch at age"], [], *rows, [], [note]]


def unknown_age(rows, rng):
    at = rng.randrange(1, 4)
    rows[0][at] = rng.choice(["", "juveniles", "about 2", "vanhat"])
    return rows


def thousands(rows, rng):
    said = rng.choice(["('000)", "en milliers", "Numbers*10**-3", "x 1000", "in millions"])
    return rng.choice([[[said], *rows], [*rows, [f"Note: {said}"]]])


def second_block(rows, rng):
    return rng.choice([[[*row, "", *row] for row in rows], [*rows, ["Males"], *rows]])


def fleets(rows, rng):
    header = rng.choice(["Fleet", "Survey", "Sexo"])
    return [[header, *rows[0]], *(["ab"[at % 2], *row] for at, row in enumerate(rows[1:]))]


HARMLESS = [total_row, total_column, other_spellings, marked_years]
DOUBTFUL = [unknown_age, thousands, second_block, fleets]


@pytest.mark.parametrize("seed", range(120))
def test_a_decorated_table_never_differs_in_silence(tmp_path, seed):
    rng = random.Random(seed)
    ages, years = range(rng.randint(3, 6)), range(1995, 1995 + rng.randint(2, 8))
    clean = {(y, a, a == ages[-1]): rng.randrange(5000) for y in years for a in ages}
    rows = [["year", *map(str, ages[:-1]), f"{ages[-1]}+"]]
    rows += [[year, *(clean[year, a, a == ages[-1]] for a in ages)] for year in years]
    doubtful = rng.sample(DOUBTFUL, seed % 2)
    for step in (*HARMLESS, remarks_column, *doubtful, title_and_footnote):
        if step in doubtful or rng.random() < 0.5:
            rows = step(rows, rng)
    separator, path = rng.choice(",;\t"), tmp_path / "simulated.csv"
    path.write_text("\n".join(separator.join(map(str, row)) for row in rows), encoding="utf-8")
    try:
        with dispatch.read("catch-at-age", path, ReadOptions()) as reading:
            frame = pd.concat(reading.datasets[0].chunks)
    except InvalidInputError:
        assert doubtful
        return
    assert any(isinstance(note, WarningMessage) for note in reading.notes) == bool(doubtful)
    if not doubtful:
        assert frame.set_index(["year", "age", "is_plus"])["number"].to_dict() == clean
