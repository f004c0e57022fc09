from tests.support import import_text, rows_of


def test_split_datasets_are_converted_to_the_unit_that_they_share(local):
    import_text(local, "weight-at-age", "sex,age,weight (kg)\nF,1,2\n", split="sex")
    import_text(local, "weight-at-age", "sex,age,weight (g)\nF,2,3000\nM,2,4000\n", split="sex")
    assert rows_of(local, "select weight from weight_at_age order by 1") == [(2,), (3,), (4,)]
    assert local.read("weight-at-age", stock="cod", dataset="M").attrs["unit"] == "kg"


def test_a_new_part_beside_others_in_thousands_is_warned_of(local):
    text = "fleet,year,age,number\nA,2000,1,5\n"
    import_text(local, "catch-at-age", text, split="fleet", attributes={"multiplier": 1000})
    change = import_text(local, "catch-at-age", text + "B,2000,1,6\n", split="fleet")
    assert "'B' has multiplier=1" in " ".join(change.warnings)
