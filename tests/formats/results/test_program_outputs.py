"""Each program's files, on made-up samples that are small enough to check by eye."""

from pathlib import Path

import pytest

from fishdb import InvalidInputError
from fishdb.formats import limits
from fishdb.formats.contract import ReadOptions
from fishdb.formats.results.result_files import read_results
from tests.formats.results import output_samples as samples

WHOLE = {
    "Report.sso": samples.REPORT,
    "ss_summary.sso": samples.SUMMARY,
    "asap.rdat": samples.ASAP,
    "bam.rdat": samples.BEAUFORT,
    "stock.xml": samples.STANDARD_GRAPHS,
}


def written(files):
    Path("fit").mkdir(exist_ok=True)
    for name, text in files.items():
        Path("fit", name).write_bytes(text.encode())
    return Path("fit")


def read(files, **options):
    return read_results([written(files)], ReadOptions(**options))


def changed(name, old, new):
    assert old in WHOLE[name]
    return read({name: WHOLE[name].replace(old, new)})


def column(results, quantity, name="value"):
    return results.estimates.query("quantity == @quantity")[name].dropna().tolist()


def said(results):
    return " ".join(note.message for note in results.notes)


@pytest.mark.parametrize(
    ("name", "model"), list(zip(WHOLE, ["SS3", "SS3", "ASAP", "BAM", "SAG"], strict=True))
)
def test_the_program_is_told_from_the_content_whatever_the_name_and_line_ends(name, model):
    Path("renamed.txt").write_bytes(WHOLE[name].replace("\n", "\r\n").encode())
    results = read_results(["renamed.txt"])
    assert (results.model, column(results, "ssb")[:2]) == (model, [500, 400])


@pytest.mark.parametrize("name", WHOLE)
def test_a_file_cut_at_any_byte_is_refused(name):
    for size in range(len(WHOLE[name].rstrip())):
        Path(name).write_bytes(WHOLE[name][:size].encode())
        with pytest.raises(InvalidInputError, match=name):
            read_results([name])


def test_a_std_cut_at_any_byte_is_refused():
    for size in range(len(samples.ASAP_STD)):
        with pytest.raises(InvalidInputError, match=r"a.std"):
            read({"a.rdat": samples.ASAP, "a.std": samples.ASAP_STD[:size]})


@pytest.mark.parametrize(
    "files",
    [
        {"Report.sso": samples.REPORT.replace("0.0001", "0.0011")},
        {"Report.sso": samples.REPORT.replace("0.0001", "nan")},
        {"bam.rdat": samples.BEAUFORT.replace("1e-05", "-2")},
        {"a.rdat": samples.ASAP, "a.par": samples.ASAP_PAR.replace("1e-5", "0.5")},
    ],
)
def test_a_large_gradient_is_warned_of(files):
    assert [warning.code for warning in read(files).warnings] == ["not-converged"]


def test_a_gradient_at_the_limit_is_not_warned_of():
    assert changed("Report.sso", "0.0001", "0.001").warnings == []


def test_ss3_f_adds_fleets_and_weights_seasons():
    in_2000 = [0.1 * 0.75 + 0.2 * 0.25, (0.4 + 0.2) * 0.75 + 0.8 * 0.25]
    assert column(read({"Report.sso": samples.REPORT}), "f")[:2] == pytest.approx(in_2000)


def test_ss3_numbers_are_those_at_the_start_of_the_models_years():
    assert column(read({"Report.sso": samples.REPORT}), "n") == [100, 60, 110, 70]


def test_an_error_of_zero_is_no_error():
    assert column(read({"Report.sso": samples.REPORT}), "ssb", "se") == [50, 70]


@pytest.mark.parametrize(
    ("theirs", "quantity", "unit", "basis"),
    [
        ("_abs_F;_with_F=Exploit(bio)", "f_reported", "", "share of biomass caught"),
        (
            "_abs_F;_with_F=Z-M;_for_ages_2_4",
            "f_reported",
            "per year",
            "ages 2–4, weighted by numbers",
        ),
        ("_abs_F;_with_F=Z-M;_for_ages_unweighted_2_4", "f_bar", None, "mean of ages 2–4"),
        (
            "(F)/(Fmsy);_with_F=Z-M;_for_ages_unweighted_2_4",
            "f_reported",
            "",
            "(F)/(Fmsy), ages 2–4",
        ),
    ],
)
def test_ss3s_f_is_f_bar_only_where_it_is_a_plain_mean(theirs, quantity, unit, basis):
    results = changed("Report.sso", "_abs_F;_with_F=Exploit(bio)", theirs)
    assert column(results, quantity) == [0.2]
    assert (results.units.get(quantity), results.bases[quantity]) == (unit, basis)


def test_asaps_weighted_f_is_not_f_bar():
    results = changed("asap.rdat", "wtopt = 1", "wtopt = 3")
    assert results.bases["f_reported"] == "ages 2–3, weighted by biomass"
    assert not column(results, "f_bar")


def test_asaps_ages_move_with_the_true_first_age():
    results = read({"a.rdat": samples.ASAP}, first_age=0)
    assert column(results, "n", "age")[:3] == [0, 1, 2]
    assert results.bases["f_bar"] == "mean of ages 1–2"


def test_a_first_age_is_refused_where_the_file_names_its_ages():
    with pytest.raises(InvalidInputError, match="only to ASAP"):
        read({"bam.rdat": samples.BEAUFORT}, first_age=0)


def test_the_std_beside_a_named_rdat_is_read():
    folder = written({"a.rdat": samples.ASAP, "a.STD": samples.ASAP_STD})
    assert column(read_results([folder / "a.rdat"]), "ssb", "se") == [50, 40]


@pytest.mark.parametrize(
    "files",
    [
        {"a.rdat": samples.ASAP, "a.std": samples.ASAP_STD.replace("SSB 400", "SSB 401")},
        {"a.rdat": samples.ASAP, "a.par": samples.ASAP_PAR.replace("12.5", "13")},
        {"Report.sso": samples.REPORT, "ss_summary.sso": samples.SUMMARY.replace("400", "401")},
    ],
)
def test_a_file_left_from_another_fit_is_refused(files):
    with pytest.raises(InvalidInputError, match="come from different fits"):
        read(files)


def test_two_fits_in_one_folder_are_refused():
    with pytest.raises(InvalidInputError, match=r"several fits: a.rdat, b.rdat"):
        read({"a.rdat": samples.ASAP, "b.rdat": samples.ASAP})


def test_a_folders_other_files_are_named_and_not_read():
    results = read({"a.rdat": samples.ASAP, "catch.csv": "year,catch\n2000,5\n"})
    assert "Not read or kept, of the folder: catch.csv." in said(results)
    assert not column(results, "catch")


def test_parts_that_are_left_out_are_named():
    assert "still holds: M.age." in said(read({"a.rdat": samples.ASAP}))


def test_beauforts_code_for_missing_is_not_stored():
    assert read({"bam.rdat": samples.BEAUFORT}).estimates.value.min() == -12.5


def test_an_index_of_stock_size_is_not_called_ssb():
    results = changed("stock.xml", ">SSB<", ">Biomass index<")
    assert (column(results, "ssb"), results.bases["stock_size"]) == ([], "Biomass index")


def test_a_harvest_rate_is_not_called_f_bar():
    assert changed("stock.xml", ">F<", ">HR<").bases["f_reported"] == "HR, ages 2-4"


def test_a_tag_repeated_with_one_value_is_read_once():
    results = changed("stock.xml", "<Blim>", "<FMSY>0.3</FMSY><Blim>")
    assert column(results, "reference_point") == [0.3]


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("stock.xml", "<Blim>", "<FMSY>1</FMSY><Blim>", "line 3: FMSY is given twice"),
        ("stock.xml", " 500 ", "5,0", "line 6: StockSize '5,0' is not a number"),
        ("stock.xml", " 450 ", "600", "lower limit of ssb 2000 is above"),
        ("stock.xml", "2001", "2000", "gives ssb 2000 twice"),
        ("stock.xml", "<Assessment>", "<!DOCTYPE a [<!ENTITY b 'c'>]><Assessment>", "DOCTYPE"),
        ("stock.xml", "<Blim>", "<a>" * 60, "more than 50 levels"),
        ("asap.rdat", "c(0.2, NA)", "list(" * 60, "more than 50 levels"),
        ("asap.rdat", "c(0.2, NA)", "1:999999999", "more than 5,000,000 values"),
        ("asap.rdat", "c(0.2, NA)", "sqrt(4)", "line 10: 'sqrt' is R code"),
        ("asap.rdat", "30, 20)", "30)", "N.age does not hold one value for each"),
        ("asap.rdat", "c(500, 400)", "c(500)", "SSB does not have one value a year"),
        ("Report.sso", "110 70", "110", "line 34: the row has 7 cells"),
        ("Report.sso", "500 50", "5O0 50", "line 21: '5O0' is not a number"),
        ("Report.sso", "1 1 2001 1 B TIME 110 70\n", "", "NUMBERS_AT_AGE lacks the year 2001"),
    ],
)
def test_a_fault_is_refused_with_its_cause(name, old, new, cause):
    with pytest.raises(InvalidInputError, match=cause):
        changed(name, old, new)


def test_a_file_past_the_limit_of_size_is_refused():
    with Path("big.rdat").open("wb") as file:
        file.truncate(limits.OUTPUT_BYTES + 1)
    with pytest.raises(InvalidInputError, match="over 50 MB"):
        read_results(["big.rdat"])
