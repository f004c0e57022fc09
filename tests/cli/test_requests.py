"""Each command has one request, which can be worded as the command that makes it."""

import inspect
import random
import shlex

import click
import pytest

import fishdb
from fishdb.cli import cli
from fishdb.errors import InvalidInputError
from fishdb.requests import archives, data, runs

TEXTS = ["North Sea", 'say "hi"', "it's", "a,b", "50%", "$HOME", "C:\\a b\\", "x=y", "*", "æ [1"]
PARAMETERS = [*TEXTS, "", "1", "true", 2, 0.5, None, True, [1, 2], ["a", "b c"], {"4": 0.1}]
COMMANDS = {
    each.request_type: each
    for top in cli.commands.values()
    for each in getattr(top, "commands", {"": top}).values()
}


def parsed(request):
    command = COMMANDS[type(request)]
    name = ["fishdb", *request.command.split()]
    words = shlex.split(str(request.as_command()))
    assert words[: len(name)] == name
    return command.request(command.make_context(command.name, words[len(name) :]))


def any_value(field, rng):
    def text():
        return rng.choice(TEXTS)

    match field.type.name:
        case "flag":
            return rng.choice([True, False])
        case "choice":
            return rng.choice(field.type.choices)
        case "integer" | "number":
            return rng.randint(1, 9)
        case "revision or day":
            return rng.choice([3, "2020-02-29"])
        case "list":
            return [text(), text()]
        case "table":
            return {"Fishing season": text(), "b": text()}
        case "codes":
            return {"fate": {"K, dead": text()}}
        case "parameters":
            return {"a": rng.choice(PARAMETERS), "b": rng.choice(PARAMETERS)}
        case "sweep":
            return {"c": rng.sample(PARAMETERS, 4)}
    return text()


@pytest.mark.parametrize("request_type", COMMANDS, ids=lambda each: each.command)
def test_a_request_worded_as_a_command_is_parsed_as_the_same_request(request_type):
    rng, valid = random.Random(1), 0
    for _ in range(500):
        fields = [f for f in request_type.command_fields() if f.is_required or rng.random() < 0.5]
        try:
            request = request_type(**{each.keyword: any_value(each, rng) for each in fields})
        except InvalidInputError:
            continue
        valid += 1
        assert parsed(request) == request, request.as_command()
    assert valid >= 10


def test_a_role_left_unbound_survives_the_wording():
    request = runs.RunRequest("vpa", "cod", {"index": []})
    assert str(request.as_command()) == "fishdb run vpa --stock cod --input index="
    assert parsed(request) == request


def test_a_form_can_list_every_field():
    for request_type, command in COMMANDS.items():
        assert isinstance(command, click.Command)
        assert all(each.label and each.help and each.type.name for each in request_type.fields())
    peels = next(each for each in runs.RetroRequest.fields() if each.keyword == "peels")
    assert (peels.label, peels.type.name, peels.type.minimum, peels.default) == (
        "Peels",
        "integer",
        1,
        5,
    )


def test_a_bad_value_is_placed_at_its_keyword():
    for make, keyword in (
        (lambda: runs.RetroRequest(1, peels=0), "peels"),
        (lambda: data.ImportRequest("index", "a.csv", "cod", map=["year"]), "map"),
        (lambda: data.ImportRequest("index", "a.csv", None), "stock"),
        (lambda: archives.ReportRequest("a.html", figure_format="gif"), "figure_format"),
    ):
        with pytest.raises(InvalidInputError) as error:
            make()
        assert error.value.place.option == keyword


@pytest.mark.parametrize(
    ("method", "request_type"),
    [
        ("import_file", data.ImportRequest),
        ("edit", data.EditRequest),
        ("sweep", runs.RunRequest),
        ("run", runs.RunRequest),
        ("batch", runs.BatchRequest),
        ("retro", runs.RetroRequest),
        ("diagnose", runs.DiagnoseRequest),
        ("record", runs.RecordRequest),
        ("report", archives.ReportRequest),
        ("serve", archives.ServeRequest),
        ("purge", archives.PurgeRequest),
    ],
)
def test_a_method_has_the_keywords_and_defaults_of_its_request(method, request_type):
    fields = {each.keyword: each for each in request_type.fields()}
    for name, each in inspect.signature(getattr(fishdb.Archive, method)).parameters.items():
        if name not in ("self", "how_to_read"):
            assert each.default in (each.empty, None, fields[name].default), name
