"""What the README and the docs have shown must hold from one release to the next. All else is free to change."""

import ast
import inspect
import json
import operator
import shlex
from pathlib import Path
from typing import Literal, get_args, get_origin
from urllib.parse import parse_qs

import pandas as pd
import pytest
import typer

import estimation
from estimation import Store, View
from estimation.preparation.grid import prepare
from explorer.app.address import query_of, state_from
from explorer.cli import app, commands
from tests.samples import Result, csv, rows

pytestmark = pytest.mark.usefixtures("small_atlas")
RELEASED = json.loads(Path(__file__).with_name("public_interface.json").read_text())


def command_named(words):
    first, *rest = words.split() or [None]
    command = commands.command_named(first) if first else typer.main.get_command(app)
    for word in rest:
        command = command.commands[word]
    return command


def choices_in(hint):
    return get_args(hint) if get_origin(hint) is Literal else sum(map(choices_in, get_args(hint)), ())


def ways_to_give(command):
    """For each parameter: its spellings or its place among the arguments, and each of those with each choice."""
    hints = inspect.signature(command.callback).parameters
    arguments = [parameter for parameter in command.params if parameter.param_type_name == "argument"]
    ways = {}
    for parameter in command.params:
        names = [*parameter.opts, *parameter.secondary_opts]
        if parameter in arguments:
            names = [str(arguments.index(parameter) + 1)]
        choices = choices_in(hints[parameter.name].annotation)
        ways[parameter] = {*names, *(f"{name}={choice}" for name in names for choice in choices)}
    return ways


def test_the_api_keeps_its_names():
    for name in RELEASED["python"]["names"].split():
        assert name in estimation.__all__ and callable(getattr(estimation, name))
    answer = estimation.query(Store(), View(state="DE"))
    assert all(hasattr(answer, name) for name in RELEASED["python"]["answer"].split())


@pytest.mark.parametrize("text", RELEASED["python"]["calls"])
def test_a_call_takes_the_same_arguments_in_the_same_order(text):
    call = ast.parse(text, mode="eval").body
    signature = inspect.signature(operator.attrgetter(ast.unparse(call.func))(estimation))
    given = [argument.id for argument in call.args]
    bound = signature.bind(*given, **{keyword.arg: keyword.arg for keyword in call.keywords})
    assert all(name in (value, "self") for name, value in bound.arguments.items())


@pytest.mark.parametrize(("words", "text"), RELEASED["commands"].items(), ids=RELEASED["commands"])
def test_a_command_keeps_its_flags_and_requires_no_more(words, text):
    """A number is the place of an argument, and `!` marks what is required."""
    released = text.replace("VIEW", RELEASED["view"]).split()
    ways = ways_to_give(command_named(words))
    assert {flag.rstrip("!") for flag in released} <= set().union(*ways.values())
    required = {flag.rstrip("!") for flag in released if flag.endswith("!")}
    assert [parameter.name for parameter in ways if parameter.required and not ways[parameter] & required] == []


def test_tables_keep_their_columns(cli, write):
    def columns_of(line):
        return list(cli(*(write(csv(rows())) if word == "FILE" else word for word in line.split())).table)

    for line, columns in RELEASED["columns"].items():
        assert columns_of(line)[: len(columns.split())] == columns.split(), line
    usual = RELEASED["columns"]["table --state DE"].split()
    for line, added in RELEASED["added columns"].items():
        found = columns_of(line)
        assert found[: len(usual)] == usual and set(added.split()) <= set(found), line


@pytest.mark.parametrize("link", RELEASED["links"])
def test_a_link_keeps_its_meaning(link):
    state = state_from(Store(), parse_qs(link))
    assert not state.notice
    assert parse_qs(link).items() <= parse_qs(query_of(state).removeprefix("?")).items()


def test_a_store_of_format_1_opens_whole_and_gives_what_it_gave(old_store, cli):
    assert old_store.contents().query("not bundled")["name"].tolist() == ["direct", "spatial", "practice", "practice"]
    assert not old_store.problems
    dataset = old_store.dataset("practice")
    validation = old_store.validations()["practice"]
    assert len(dataset.counts) == 456 and len(dataset.truth)
    assert all(len(validation.table(name)) for name in ("quantiles", "totals", "effects"))
    assert prepare(dataset).by_group
    for line, printed in json.loads((old_store.folder / "printed.json").read_text()).items():
        then = Result(0, printed, "").table
        now = cli(*shlex.split(line), "--store", old_store.folder).table
        pd.testing.assert_frame_equal(now[then.columns], then, atol=0.002)
