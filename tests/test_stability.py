"""What users build on must hold from one release to the next. Adding is free."""

import inspect
import json
import shlex
from pathlib import Path
from typing import Literal, get_args, get_origin
from urllib.parse import parse_qs

import pandas as pd
import pytest
import typer

import estimation
from estimation import Store
from estimation.analysis.queries import Answer
from estimation.preparation.grid import prepare
from estimation.validation.results import shrink_scores
from explorer.app.address import query_of, state_from
from explorer.cli import app
from tests.samples import Result, csv, rows

RELEASED = json.loads(Path(__file__).with_name("public_interface.json").read_text())
CALLABLES = {name: getattr(estimation, name) for name in estimation.__all__} | {
    f"Store.{name}": method for name, method in vars(Store).items() if callable(method)
}


def commands(group=None, words="life-atlas"):
    group = group or typer.main.get_command(app)
    found = {words: group}
    for name, command in getattr(group, "commands", {}).items():
        found |= commands(command, f"{words} {name}")
    return found


def arguments_of(function):
    """In order. One that may be left out ends with `=`."""
    parameters = inspect.signature(function).parameters.values()
    return [own.name + "=" * (own.default is not own.empty) for own in parameters if own.name != "self"]


def choices_in(hint):
    return get_args(hint) if get_origin(hint) is Literal else sum(map(choices_in, get_args(hint)), ())


def flags_of(command):
    """Each spelling of each option, each choice, and the place of each argument. `!` marks what is required."""
    flags, hints = [], inspect.signature(command.callback).parameters if command.params else {}
    for place, own in enumerate(sorted(command.params, key=lambda own: own.param_type_name)):
        names = [*own.opts, *own.secondary_opts] if own.param_type_name == "option" else [f"{place + 1}:{own.name}"]
        flags += [name + "!" * own.required for name in names]
        flags += [f"{names[0]}={choice}" for choice in choices_in(hints[own.name].annotation)]
    return flags


def test_python_calls_still_work():
    for name, text in RELEASED["python"].items():
        released, present = text.split(), arguments_of(CALLABLES[name])
        assert len(present) >= len(released), name
        assert all(now in (then, f"{then}=") for then, now in zip(released, present, strict=False)), name
        assert all(added.endswith("=") for added in present[len(released) :]), name
    assert set(RELEASED["answer"].split()) <= {*Answer.__dataclass_fields__, *vars(Answer)}


def test_commands_keep_their_flags_and_require_no_more():
    present = commands()
    for name, text in RELEASED["commands"].items():
        flags = flags_of(present[name])
        assert set(text.replace("!", "").split()) <= {flag.rstrip("!") for flag in flags}, name
        assert {flag for flag in flags if flag.endswith("!")} <= set(text.split()), name


def test_tables_keep_their_columns_in_order(cli, write):
    for line, columns in RELEASED["columns"].items():
        result = cli(*(write(csv(rows())) if word == "FILE" else word for word in line.split()))
        assert list(result.table)[: len(columns.split())] == columns.split(), line
    scores = shrink_scores(Store().validations()["atlas-counties-2019-2023"])
    assert {"model", "size", "mean_error", "mean_absolute_error", "coverage"} <= set(scores)


@pytest.mark.parametrize("link", RELEASED["links"])
def test_a_link_keeps_its_meaning(link):
    state = state_from(Store(), parse_qs(link))
    assert not state.notice
    assert parse_qs(link).items() <= parse_qs(query_of(state).removeprefix("?")).items()


def test_a_store_of_format_1_opens_whole_and_gives_what_it_gave(old_store, cli):
    assert old_store.contents().query("not bundled")["name"].tolist() == ["direct", "spatial", "practice", "practice"]
    assert not old_store.problems
    dataset, validation = old_store.dataset("practice"), old_store.validations()["practice"]
    assert len(dataset.counts) == 456 and len(dataset.truth)
    assert all(len(validation.table(name)) for name in ("quantiles", "totals", "effects"))
    assert prepare(dataset).by_group
    for line, printed in json.loads((old_store.folder / "printed.json").read_text()).items():
        then, now = Result(0, printed, "").table, cli(*shlex.split(line), "--store", old_store.folder).table
        pd.testing.assert_frame_equal(now[then.columns], then, atol=0.002)
