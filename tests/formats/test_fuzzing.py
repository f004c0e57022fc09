"""Damaged files give a clean refusal or a whole import. FISHDB_FUZZ_CASES sizes the long run."""

import os
import random
import re
from pathlib import Path

import pytest

import fishdb
from fishdb.jobs.runs import running
from tests.formats import samples
from tests.formats.results import output_samples
from tests.jobs.runs.sam_stock import MODEL_CFG, write_stock

MANY = int(os.environ.get("FISHDB_FUZZ_CASES", "80"))
CASES = [20, pytest.param(MANY, marks=pytest.mark.long)]
SEEDS = {
    "wide": (
        "catch-at-age",
        "Title\nyear,1,2,3+,Total\n1983,10,2.5,3,9\n1984,4,NA,6,9\nTotal,1,2,3,4\n",
    ),
    "long": ("tagging-f", "year;age;f;cv\n1983;1;0,5;0,1\n1983;2+;1,5;\n"),
    "spaces": ("natural-mortality", "year 1 2\n2000 0.2 0.1\n2001 0.2 0.1\n"),
    "periods": ("selectivity", "period\t1\t2+\n1983-1990\t0.5\t1\n"),
    "triangle": ("tag-recoveries", "\t90\t91\n90\t1\t6\n91\t\t47\n"),
    "events": (
        "tag-events",
        'tag,event,date,length,fate,extra,note\n01,release,13/1/2016,40,,,"a,b"\n01,recapture,2016-03-01,45,kept,{},\n',
    ),
    "paired": (
        "tag-events",
        "rel_date,rel_length,rec_date,rec_length\n2016-01-01,40,1 Mar 2017,50\n2016-01-01,40,,\n",
    ),
    "table": ("lowestoft", samples.LOWESTOFT_TABLE),
    "surveys": ("lowestoft", samples.LOWESTOFT_SURVEYS),
    "asap": ("asap", samples.ASAP),
    "ss3": ("ss3", samples.SS3),
    "results": (None, "quantity,year,age,value,se\nn,2000,1,5,1\nssb,2000,,7,\n"),
    "results with units": (None, "year,SSB (t),low_SSB,high_SSB,Fbar(2-4)\n2000,5,4,6,0.3\n"),
    "sam summary": (None, output_samples.SAM),
    "ss3 report": (None, output_samples.REPORT),
    "ss3 summary": (None, output_samples.SUMMARY),
    "asap rdat": (None, output_samples.ASAP),
    "asap std": (None, output_samples.ASAP_STD),
    "asap par": (None, output_samples.ASAP_PAR),
    "beaufort rdat": (None, output_samples.BEAUFORT),
    "standard graphs": (None, output_samples.STANDARD_GRAPHS),
}
WORDS = [
    "",
    "-1",
    "0",
    "1",
    "2",
    "-9999",
    "1e308",
    "1e999",
    "99999999999999999999",
    "0.5",
    "nan",
    "NA",
    "x",
    "4+",
    "2000",
    "year",
    "age",
    "tag",
    "date",
    "event",
    "{",
    '"',
    ",",
    ";",
    "\t",
    "\n",
    " ",
    "#",
    "\0",
    "é",
    "²",
    "٣",
    "1,234",
    "Total",
    "\ufeff",
    "\r",
]


def damaged(text, rng):
    parts = re.split(r"([,;\s])", text)
    for _ in range(rng.choice([1, 1, 2, 5])):
        at = rng.randrange(len(parts))
        parts[at : at + rng.choice([1, 1, 1, 0, 4])] = rng.choice(
            [[rng.choice(WORDS)], [rng.choice(WORDS)], [], parts[at : at + 6]]
        )
        parts = parts or [""]
    data = bytearray("".join(parts).encode(rng.choice(["utf-8"] * 9 + ["utf-16"])))
    if data and rng.random() < 0.1:
        data[rng.randrange(len(data))] = rng.randrange(256)
    return bytes(data[: rng.randrange(len(data) + 1)] if rng.random() < 0.1 else data)


@pytest.mark.parametrize("cases", CASES)
@pytest.mark.parametrize("name", SEEDS)
def test_damaged_files(local, name, cases):
    (kind, text), outcomes = SEEDS[name], set()
    Path("fit.rdat").write_text(output_samples.ASAP)
    results = ["fit.rdat", "file.txt"] if name in ("asap std", "asap par") else ["file.txt"]
    for seed in range(cases):
        Path("file.txt").write_bytes(data := damaged(text, random.Random(seed)))
        local.add_stock(stock := f"s{seed}")
        try:
            local.import_file(kind, "file.txt", stock=stock) if kind else local.record(
                results, stock=stock, model="other"
            )
        except (fishdb.InvalidInputError, fishdb.ConflictError):
            assert local.datasets(stock=stock).empty, data
            assert local.runs(stock=stock).empty, data
            outcomes.add("refused")
        except Exception as error:
            raise AssertionError(data) from error
        else:
            outcomes.add("read")
    assert outcomes == {"read", "refused"}
    assert "fault" not in set(local.check(stock="cod").level)


@pytest.mark.parametrize("cases", CASES)
def test_damaged_model_cfg(local, cases):
    local.import_file("lowestoft", write_stock(), stock="cod")
    request, outcomes = running.RunRequest("state-space", "cod", settings="model.cfg"), set()
    for seed in range(2 * cases):
        Path("model.cfg").write_bytes(data := damaged(MODEL_CFG, random.Random(seed)))
        try:
            with local._database.reading() as connection:
                running.plan(connection, request)
        except fishdb.InvalidInputError as error:
            assert "model.cfg" in str(error), data
            outcomes.add("refused")
        except Exception as error:
            raise AssertionError(data) from error
        else:
            outcomes.add("read")
    assert outcomes == {"read", "refused"}
