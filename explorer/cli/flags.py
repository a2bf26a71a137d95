"""The flags that describe a view, which every command that shows one shares."""

import functools
import inspect
from collections.abc import Callable, Mapping
from dataclasses import Field, fields
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from estimation.analysis.outcomes import OUTCOMES
from estimation.analysis.queries import Answer, query
from estimation.analysis.view import View, fixed_choices
from estimation.core.errors import InputError
from estimation.store.store import Store
from explorer.cli.common import open_store
from explorer.cli.terminal import StoreFolder, note
from explorer.text.findings import how_much_is_shared
from explorer.text.wording import hidden_sentence, joined, subtitle, title

_KEYWORD = inspect.Parameter.KEYWORD_ONLY
_HELP = {
    "run": "Default: the bundled run that has the period and group.",
    "measure": "A gap is between groups, and a change between periods.",
    "level": "Default: county, where the data have counties.",
    "period": "A year, or a span such as 2019-2023. Default: the latest.",
    "since": "The earlier year or span of a change. Default: the earliest.",
    "since_run": "The run that has --since. Default: the same run, else a bundled one.",
    "group": "all, white, black, aian, api, latino; or asian, nhpi, multiracial. Default: all.",
    "versus": "The group that a gap subtracts.",
    "sex": "Default: both.",
    "age": "Years left to live at this age.",
    "state": "Only this state, such as OH.",
    "min_population": "Mask groups with fewer people than this, in an average year; for infants, fewer births in all.",
    "max_width": "Mask life expectancy whose 95% interval is wider than this many years.",
    "max_relative_width": "Mask rates and deaths whose 95% interval is wider than this percentage of them.",
    "against": "Whose rates excess deaths are set against. Default: the state's. For another group's, use --measure "
    "gap; for an earlier year's, --measure change.",
    "peers": "County codes, with commas between, to use in place of the ten most alike.",
    "regions": "Pool counties: a file with the columns fips and region, or urban-rural, or merged.",
    "outcome": " ".join(f"{name} is {outcome.definition}." for name, outcome in OUTCOMES.items()),
    "cause": "Only this cause of death: overdose, suicide, alcoholic-liver, cancer, covid-19, firearms, or one that "
    "you have added. The outcome is then by default age-adjusted.",
    "rest_of_state": "Add a region for each state's other counties.",
    "show_implausible": "Also show, flagged, the estimates that are withheld as probably wrong.",
}


def _flag(field: Field, own_help: str) -> inspect.Parameter:
    """Describe one field of a view as the parameter from which Typer makes a flag."""
    kind: Any = field.type
    if field.name in ("regions", "peers"):
        kind = str | None
    elif choices := fixed_choices().get(field.name):
        kind = Literal[choices] | None if field.default is None else Literal[choices]
    option = typer.Option(help=own_help or _HELP[field.name], rich_help_panel="View")
    return inspect.Parameter(field.name, _KEYWORD, default=field.default, annotation=Annotated[kind, option])


def viewing(
    command: Callable[..., None], of_change: bool = False, only: Mapping[str, str] | None = None
) -> Callable[..., None]:
    """Give a command a flag for each field of View, and call it with the store and the view in their place.

    A command that is always `of_change` takes --since without --measure. One that takes `only` some flags names
    each, with any help that replaces the usual.
    """
    taken = only or dict.fromkeys(_HELP, "")
    flags = [_flag(field, taken[field.name]) for field in fields(View) if field.name in taken]

    @functools.wraps(command)
    def run(store: Path | None, **arguments: Any) -> None:
        if of_change and arguments["measure"] == "level":
            arguments["measure"] = "change"
        view = View(**{flag.name: arguments.pop(flag.name) for flag in flags})
        if view.against and not view.takes_against:
            raise InputError(
                "Only a level of excess deaths takes --against.", "Add --outcome excess-deaths, with no --measure."
            )
        command(open_store(store), view, **arguments)

    after_store_and_view = list(inspect.signature(command).parameters.values())[2:]
    parameters = [
        *after_store_and_view,
        *flags,
        inspect.Parameter("store", _KEYWORD, default=None, annotation=StoreFolder),
    ]
    vars(run)["__signature__"] = inspect.Signature(parameters)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


viewing_change = functools.partial(viewing, of_change=True)


def announced(store: Store, view: View) -> Answer:
    """Answer a view, and say what the answer is and what must go with it."""
    answer = query(store, view)
    note(f"{title(answer)}. {subtitle(answer)}. From {' and '.join(run.name for run in answer.runs)}.")
    note(joined(hidden_sentence(answer), how_much_is_shared(answer)), *answer.notes)
    return answer
