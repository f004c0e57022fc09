"""Tables of reference points, as people keep them."""

import pytest

from fishdb.errors import InvalidInputError
from tests.support import import_text, rows_of

pytestmark = pytest.mark.usefixtures("flag_wording")

KIND = "reference-points"
USUAL = [("Blim", "ssb", 107000), ("Btrigger", "ssb", 150000), ("Fmsy", "f_bar", 0.31)]
LAYOUTS = {
    "plain": "name,value,unit\nFmsy,0.31,\nBlim,107000,t\nBtrigger,150000,t\n",
    "unit in header": "Reference point,Value (tonnes)\nFMSY,0.31\nB_lim,107000\n"
    "MSY Btrigger,150000\n",
    "mixed units": "name,value,units\nF_MSY,0.31,per year\nBlim,107000,t\nBtrig,150,kt\n",
    "unit in names": "point,value\nFmsy,0.31\nBlim (t),107000\nBtrigger ('000 t),150\n",
    "unit in title": "Cod (weights in tonnes)\nname,value\nFmsy,0.31\nBlim,107000\n"
    "Btrigger,150000\n",
    "advice sheet": "Framework,Reference point,Value,Technical basis\n"
    "MSY approach,MSY Btrigger,150 000 t,Bpa\n,FMSY,0.31,EqSim\n"
    "Precautionary approach,Blim,107 000 tonnes,SSB in 1996\n,Flim,Not defined,\n",
    "undefined first": "name,value (t)\nFlim,\nFmsy,0.31\nFpa,\nBlim,107000\nBtrigger,150000\n",
    "decimal comma": "Navn;Value (t)\nFmsy;0,31\nBlim;107000\nBtrigger;150000\n",
    "across": "Stock,Year,FMSY,Flim,Blim_t,MSYBtrigger (t)\ncod,2020,0.31,NA,107000,150000\n",
    "across, unit column": "Fmsy,Blim,Btrigger,Units\n0.31,107000,150000,tonnes\n",
    "across, unit row": "Fmsy,Blim,Btrigger\n,t,t\n0.31,107000,150000\n",
}
REFUSED = [
    ("name,value\nCutoff,5\n", "does not tell what it is compared with"),
    ("name,value\nFmsy,0.3\nF/Fmsy,1.2\n", "line 3: the name 'F/Fmsy'"),
    ("Fmsy,Cutoff\n0.3,500\n", "--ignore Cutoff"),
    ("Fmsy,0.3\nBlim,500\n", "there is no header"),
    ("name,value\nFmsy,0.3\nFMSY,0.4\n", "also on line 2"),
    ("name,value\nFmsy,0.2-0.4\n", "line 2"),
    ("name,value\nFmsy,30%\n", "rate per year"),
    ("name,value\nFmsy,0.3\n,0.4\n", "line 3"),
    ("name,value,unit\nBlim,5,t\nBpa,7,\n", "Bpa has no unit"),
    ("name,value (tons)\nBlim,5\n", "not a unit of a known size"),
    ("name,value (thousands)\nBlim,5\n", "not a unit of a known size"),
    ("name,value,unit\nBlim,5,t\nBpa,7,eggs\n", "do not convert"),
    ("stock,name,value\ncod,Fmsy,0.3\nling,Fpa,0.4\n", "--split stock"),
    ("Year,Fmsy\n2019,0.3\n2020,0.4\n", "--where Year=2019"),
]


def points(archive):
    return sorted(rows_of(archive, "select name, quantity, value from reference_points"))


@pytest.mark.parametrize("text", LAYOUTS.values(), ids=LAYOUTS)
def test_each_layout_gives_the_same_points(local, text):
    assert import_text(local, KIND, text).warnings == []
    assert points(local) == USUAL
    assert rows_of(local, "select unit from datasets") == [("t",)]


@pytest.mark.parametrize(("text", "words"), REFUSED)
def test_what_is_unclear_is_refused(local, text, words):
    with pytest.raises(InvalidInputError) as error:
        import_text(local, KIND, text)
    assert words in str(error.value)


def test_weights_take_the_stored_unit_and_f_is_left_alone(local):
    import_text(local, KIND, "name,value (t)\nFmsy,0.3\nBlim,2\n", attributes={"unit": "kg"})
    assert points(local) == [("Blim", "ssb", 2000), ("Fmsy", "f_bar", 0.3)]


def test_words_in_brackets_are_part_of_a_name(local):
    import_text(local, KIND, "name,value\nFmsy (lower),0.2\nF0.1,0.25\nF40%,0.18\n")
    assert [name for name, *_ in points(local)] == ["F0.1", "F40%", "Fmsy_lower"]


def test_a_code_says_what_a_name_is_compared_with(local):
    codes = {"quantity": {"MSST": "ssb", "Bmsy": "biomass"}}
    import_text(local, KIND, "MSST (t),Bmsy (t)\n5,20\n", code=codes)
    assert points(local) == [("Bmsy", "biomass", 20), ("MSST", "ssb", 5)]


def test_bmsy_is_taken_for_spawning_biomass_with_a_warning(local):
    [warning] = import_text(local, KIND, "name,value (t)\nBmsy,20\n").warnings
    assert "total biomass" in warning
    assert points(local) == [("SSBmsy", "ssb", 20)]


def test_a_weight_with_no_unit_is_warned_of(local):
    [warning] = import_text(local, KIND, "name,value\nFmsy,0.3\nBlim,20\n").warnings
    assert "No unit is stated for Blim" in warning


def test_split_gives_each_row_its_dataset(local):
    import_text(local, KIND, "Body,Fmsy\nstate,0.3\nfederal,0.4\n", split="Body")
    found = rows_of(local, "select dataset, value from reference_points order by 1")
    assert found == [("federal", 0.4), ("state", 0.3)]


def test_an_edit_knows_the_spellings_and_can_be_reverted(archive):
    import_text(archive, KIND, LAYOUTS["plain"])
    edit = archive.edit(KIND, stock="cod", where={"name": "F_MSY"}, values={"value": 0.28})
    assert points(archive)[-1] == ("Fmsy", "f_bar", 0.28)
    archive.revert(edit.revision)
    assert points(archive) == USUAL


def test_import_all_brings_back_points_and_attributes(local):
    import_text(local, KIND, LAYOUTS["plain"], attributes={"first_age": 2, "last_age": 4})
    local.export("all", "all.xlsx", stock="cod")
    local.add_stock("twin")
    local.import_file("all", "all.xlsx", stock="twin")
    first, second = rows_of(local, "select sha256, unit, first_age, last_age from datasets")
    assert first == second


def test_a_later_file_adds_and_revises_points(local):
    import_text(local, KIND, "name,value (t)\nFmsy,0.2\nBlim,107000\n")
    assert import_text(local, KIND, "FMSY,Btrigger (kt)\n0.31,150\n").warnings == []
    assert points(local) == USUAL
    assert local.check().empty


def test_the_limits_of_the_united_states_are_known_by_name(local):
    import_text(local, KIND, "MFMT,MSST (t)\n0.3,500\n")
    assert points(local) == [("MFMT", "f_bar", 0.3), ("MSST", "ssb", 500)]


def test_a_gutted_point_is_not_silently_taken_as_whole(local):
    text = "name,value,unit\nFmsy,0.3,\nMSST,900,lb whole\nMSY,70,lb gutted\n"
    assert "gives MSY in gutted weight" in " ".join(import_text(local, KIND, text).warnings)
