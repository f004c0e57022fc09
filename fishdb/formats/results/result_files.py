"""Tells which program wrote each file, reads it, and joins what they all hold."""

import gzip
import os
import re
import tempfile
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from fishdb.errors import InvalidInputError, listed
from fishdb.formats import limits
from fishdb.formats.contract import ReadOptions
from fishdb.formats.grids import decoding, sources
from fishdb.formats.results import r_lists
from fishdb.formats.results.admb_files import Text, require_one_fit
from fishdb.formats.results.asap_output import read_asap
from fishdb.formats.results.beaufort_output import read_beaufort
from fishdb.formats.results.builder import CodedMessage, ReadFile, Results
from fishdb.formats.results.estimate_tables import read_table
from fishdb.formats.results.ss3_report import read_report
from fishdb.formats.results.ss3_summary import read_summary
from fishdb.formats.results.standard_graphs import read_standard_graphs
from fishdb.formats.results.table_population import table_population
from fishdb.formats.results.versions import stored_version
from fishdb.formats.source import FileError, Source
from fishdb.messages import Option, joined
from measures.estimates import ESTIMATE_KEY

File = str | os.PathLike[str]

SIGNS = {
    "summary": re.compile(r"(?s)\A\s*#V3\..*\n *#_LIKELIHOOD"),
    "report": re.compile(r"(?s)\A\s*#V3\..*\n[ \t]*(Convergence_Level:|DEFINITIONS report:)"),
    "rdat": re.compile(r"\A(?:\s|#[^\n]*+)*+(structure|list)\s*\("),
    "xml": re.compile(r"(?s)\A\s*(?=<).*?<Assessment[\s>]"),
    "std": re.compile(r"\A\s*index\s+name\s+value\s+std"),
    "par": re.compile(r"\A# Number of parameters"),
}
BY_NAME = {"report.sso": "report", "ss_summary.sso": "summary"}
BY_SUFFIX = {".rdat": "rdat", ".std": "std", ".par": "par", ".xml": "xml", ".sso": "other sso"}
FITS = ("report", "summary", "rdat", "xml")
READERS = {"SS3": "Stock Synthesis", "ASAP": "ASAP", "BAM": "Beaufort"}
BESIDE = ("std", "par")
TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xls", ".ods")
SIGN_BYTES = 64 * 1024


def read_results(
    paths: Sequence[File], options: ReadOptions | None = None, kept_bytes: int = limits.OUTPUT_BYTES
) -> Results:
    """Reads files, or folders, that hold one fit's results. Raises InvalidInputError.

    A program's own files come with their `content`, and so does a table of up to `kept_bytes`.
    """
    options, notes = options or ReadOptions(), list[CodedMessage]()
    files = [file for path in paths for file in _files_at(path, notes)]
    if not files:
        raise InvalidInputError("Give a file of results, or a folder that holds them.")
    with ExitStack() as stack:
        by_format: dict[str, list[Source]] = {}
        beside: dict[str, Path] = {}
        for file in files:
            source = stack.enter_context(_opened(file))
            by_format.setdefault(_format_of(source), []).append(source)
            beside |= _beside(Path(file).expanduser())
        tables = by_format.pop("table", [])
        if not tables and (options.map or options.sheet or options.decimal):
            names = joined(", ", map(Option, ("map", "sheet")))
            raise InvalidInputError(names, " and ", Option("decimal"), " apply only to a table.")
        own = _one_of_each(by_format, beside)
        parts = [_read_fit(own, options)] if own else []
        parts += [read_table(source, options) for source in tables]
        if options.first_age != 1 and parts[0].model != "ASAP":
            raise InvalidInputError(
                Option("first_age"), " applies only to ASAP, which numbers ages from 1."
            )
        results = _joined(parts)
        results.notes += notes
        if own:
            is_xml, model = "xml" in own, parts[0].model or ""
            results.readers |= stored_version("Standard Graphs" if is_xml else READERS[model])
        if tables:
            results.readers |= stored_version("tables")
        if not own:
            results.population = table_population(results)
        for source in (*own.values(), *tables):
            is_kept = source not in tables or source.size <= kept_bytes
            content = b"".join(source.blocks()) if is_kept else None
            results.files.append(ReadFile(source.name, source.sha256(), source.size, content))
            source.require_unchanged()
            if not is_kept:
                results.note(f"{source.name} is too large to keep.")
    return results


@contextmanager
def _opened(file: File) -> Iterator[Source]:
    """Opens a file. One whose name ends in .gz is read, and kept, as the file inside it."""
    path = Path(file).expanduser()
    if (inner := _without_gz(path)) == path or not path.is_file():
        with sources.opened(file) as source:
            yield source
        return
    with tempfile.TemporaryDirectory(prefix="fishdb-") as folder:
        unpacked = Path(folder, inner.name)
        try:
            with gzip.open(path) as packed, unpacked.open("wb") as copy:
                while copy.tell() <= limits.REPORT_BYTES and (block := packed.read(1 << 20)):
                    copy.write(block)
        except (OSError, EOFError, zlib.error) as error:
            raise FileError(path.name, f"cannot be unpacked: {error}.") from None
        if unpacked.stat().st_size > limits.REPORT_BYTES:
            most = limits.REPORT_BYTES // 10**6
            raise FileError(path.name, f"unpacks to over {most} MB, the limit for it.")
        yield sources.checked(unpacked)


def _without_gz(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def result_files_in(folder: Path) -> list[Path]:
    """The files to read in a folder: a program's output and `results.csv`, or all tables."""
    try:
        files = sorted(p for p in folder.iterdir() if p.is_file() and p.name[0] not in ".~")
    except OSError as error:
        raise FileError(str(folder), f"cannot be read: {error.strerror}.") from None
    tables = [path for path in files if path.suffix.lower() in TABLE_SUFFIXES]
    # Where a file is there both packed and unpacked, the unpacked one is read.
    unpacked = {_without_gz(path): path for path in reversed(files)}
    chosen = [
        path
        for inner, path in sorted(unpacked.items())
        if inner.name.lower() in (*BY_NAME, "results.csv")
        or inner.suffix.lower() == ".rdat"
        or (path.suffix.lower() == ".xml" and _is_standard_graphs(path))
    ]
    return chosen or tables


def _is_standard_graphs(path: Path) -> bool:
    return bool(path.stat().st_size and SIGNS["xml"].match(_start(sources.checked(path))))


def _files_at(path: File, notes: list[CodedMessage]) -> Sequence[File]:
    folder = Path(path).expanduser()
    if os.fspath(path) == "-" or not os.path.isdir(folder):
        return [path]
    if not (chosen := result_files_in(folder)):
        raise FileError(
            str(path), "holds no Report.sso, ss_summary.sso, .rdat, Standard Graphs XML or table."
        )
    read = {*chosen, *(beside for each in chosen for beside in _beside(each).values())}
    if others := sorted(each.name for each in folder.iterdir() if each not in read):
        notes.append(CodedMessage("dropped", f"Not read or kept, of the folder: {listed(others)}."))
    return chosen


def _beside(rdat: Path) -> dict[str, Path]:
    """The .std and .par of the same name. ASAP's own interface writes their names in capitals."""
    if (rdat := _without_gz(rdat)).suffix.lower() != ".rdat":
        return {}
    return {
        kind: path
        for kind in BESIDE
        for suffix in (kind.upper(), kind)
        if (path := rdat.with_suffix(f".{suffix}")).is_file()
    }


def _start(source: Source) -> str:
    start = source.start(SIGN_BYTES)
    encoding = "utf-16" if start[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    return start.decode(encoding, errors="replace")


def _format_of(source: Source) -> str:
    """Which format a file of results has.

    By content, or else by name, so that a file cut short is not taken for a table.
    """
    start, name = _start(source), source.name.lower()
    signed = (kind for kind, sign in SIGNS.items() if sign.match(start))
    kind = next(signed, None) or BY_NAME.get(name) or BY_SUFFIX.get(Path(name).suffix, "table")
    if kind == "other sso":
        raise FileError(
            source.name, "is not a whole Report.sso or ss_summary.sso. Give one, or their folder."
        )
    return kind


def _one_of_each(by_format: dict[str, list[Source]], beside: dict[str, Path]) -> dict[str, Source]:
    fits = [source.name for kind in FITS for source in by_format.get(kind, ())]
    is_one_ss3_fit = len(fits) == 2 and {"report", "summary"} <= by_format.keys()
    if (len(fits) > 1 and not is_one_ss3_fit) or any(len(each) > 1 for each in by_format.values()):
        names = listed(source.name for each in by_format.values() for source in each)
        raise InvalidInputError(f"These hold several fits: {names}. Record one at a time.")
    own = {kind: by_format[kind][0] for kind in (*FITS, *BESIDE) if kind in by_format}
    if "rdat" in own:
        return own | {kind: sources.checked(beside[kind]) for kind in beside if kind not in own}
    for kind in own.keys() & BESIDE:
        raise InvalidInputError(f"{own[kind].name} is read only with its .rdat. Give that file.")
    return own


def _text(source: Source, kind: str, options: ReadOptions, notes: list[str]) -> Text:
    most = limits.REPORT_BYTES if kind == "report" else limits.OUTPUT_BYTES
    if source.size > most:
        raise FileError(source.name, f"is over {most // 10**6} MB, the limit for it.")
    text = "".join("".join(lines) for lines in decoding.line_blocks(source, options, notes))
    return Text(source.name, text.replace("\r\n", "\n"))


def _read_fit(own: dict[str, Source], options: ReadOptions) -> Results:
    notes: list[str] = []
    texts = {kind: _text(source, kind, options, notes) for kind, source in own.items()}
    if "rdat" in texts:
        results = _read_rdat(texts["rdat"], texts.get("std"), texts.get("par"), options)
    elif "xml" in texts:
        results = read_standard_graphs(texts["xml"])
    elif "report" in texts:
        results = read_report(texts["report"])
        if "summary" in texts:
            _require_same_ssb(results, texts["report"].name, texts["summary"])
    else:
        results = read_summary(texts["summary"])
    results.notes += [CodedMessage("as-read", note) for note in notes]
    return results


def _read_rdat(rdat: Text, std: Text | None, par: Text | None, options: ReadOptions) -> Results:
    fit = r_lists.parse(rdat.text, rdat.name)
    if fit["F.report"]:
        return read_asap(rdat.name, fit, std, par, options.first_age)
    if fit["t.series"]:
        return read_beaufort(rdat.name, fit, std, par)
    raise FileError(
        rdat.name, "is an R list, but has neither ASAP's F.report nor Beaufort's t.series."
    )


def _require_same_ssb(report: Results, report_name: str, summary: Text) -> None:
    one, two = (
        each.estimates.query("quantity == 'ssb'").set_index("year")["value"].to_dict()
        for each in (report, read_summary(summary))
    )
    for year in sorted(one.keys() & two.keys()):
        require_one_fit(report_name, summary.name, f"SSB {year}", one[year], two[year])
    report.note(f"{summary.name} is kept, but every value comes from {report_name}.")


def _agreed(what: str, tables: Iterable[dict[str, Any]]) -> dict[str, Any]:
    agreed: dict[str, Any] = {}
    for table in tables:
        for name, value in table.items():
            if agreed.setdefault(name, value) != value:
                raise InvalidInputError(
                    f"The files differ in the {what} of {name}: {agreed[name]} and {value}."
                )
    return agreed


def _joined(parts: Sequence[Results]) -> Results:
    estimates = pd.concat([part.estimates for part in parts], ignore_index=True)
    if (is_repeat := estimates.duplicated(ESTIMATE_KEY)).any():
        raise InvalidInputError(
            f"Two of the files hold {estimates['quantity'][is_repeat].iloc[0]} for the same "
            "year and age."
        )
    return Results(
        estimates=estimates,
        model=next((part.model for part in parts if part.model), None),
        units=_agreed("unit", (part.units for part in parts)),
        bases=_agreed("basis", (part.bases for part in parts)),
        measured_as=parts[0].measured_as,
        settings=_agreed("value", (part.settings for part in parts)),
        notes=[note for part in parts for note in part.notes],
        warnings=[warning for part in parts for warning in part.warnings],
        population=parts[0].population,
    )
