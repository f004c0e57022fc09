from pathlib import Path

from tests.support import import_text

SURVEY = """Simulated surveys
102
Spring
2000 2003
1 1 0.2 0.2
1 2
1 5 3
1 6 4
1 -1 -1
1 -1 -1
Ended
2000 2001
1 1 0.5 0.5
1 2
1 7 2
1 8 -1
"""
NOTE = "The index 'Spring' has values up to 2001, and is missing from then to 2003."


def import_surveys(archive):
    Path("survey.dat").write_text(SURVEY)
    return archive.import_file("lowestoft", "survey.dat", stock="cod")


def test_a_surveys_wholly_missing_last_years_are_noted(local):
    assert [note for note in import_surveys(local).notes if "missing from" in note] == [NOTE]
    table = "year,age,value\n2000,1,5\n2001,1,6\n2003,1,\n"
    assert NOTE in import_text(local, "index", table, dataset="Spring").notes


def test_they_are_exported_as_missing_until_later_values_come(archive):
    def exported(**more):
        archive.export("lowestoft", "out", stock="cod", **more)
        text = Path("out/survey.dat").read_text()
        assert "Ended\n2000 2001\n" in text
        return text.partition("\nSpring\n")[2].splitlines()

    import_surveys(archive)
    before = exported()
    assert (before[0], before[3:7]) == ("2000 2003", ["1 5 3", "1 6 4", "1 -1 -1", "1 -1 -1"])
    import_text(archive, "index", "year,age,value\n2004,1,9\n", dataset="Spring")
    assert exported()[0] == "2000 2004"
    assert exported(at=1) == before
