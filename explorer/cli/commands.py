"""The list of commands. Each is imported only when it is named, since its libraries take longer to load than to run."""

from importlib import import_module
from typing import Any, NamedTuple

import typer
from typer.core import TyperCommand, TyperGroup

from estimation.core.collector import lasting_objects


class Listed(NamedTuple):
    """The `module` of this package that has a function or a Typer of the command's name, and its line in `--help`."""

    module: str
    summary: str


COMMANDS = {
    "See and publish": {
        "serve": Listed("server", "Serve the app."),
        "table": Listed("tables", "Print estimates as CSV."),
        "series": Listed("tables", "Print a few places' estimates, year by year."),
        "peers": Listed("peers", "Set a place beside the counties most like it."),
        "explain": Listed("explain", "Say why places differ, and why they changed."),
        "figure": Listed("publishing", "Save a map or a chart, or its data."),
        "brief": Listed("brief", "Write two pages on a county, a region or a state."),
        "report": Listed("publishing", "Write a state's report, and its counties' briefs."),
        "export": Listed("publishing", "Save a state's or the nation's estimates, with a dictionary."),
        "usmdb": Listed("publishing", "Save life tables in the US Mortality DataBase's layout."),
    },
    "Bring your own counts": {
        "guide": Listed("counts", "Say which CDC WONDER queries to make."),
        "check": Listed("counts", "Say what files hold, and what a fit still needs."),
        "lifetable": Listed("counts", "Print life tables straight from files, with no model."),
        "load": Listed("counts", "Put files into the store as a dataset."),
        "download": Listed("counts", "Get the public counts behind the bundled atlas."),
        "simulate": Listed("counts", "Make practice data with a known truth."),
        "group": Listed("counts", "Suggest which small counties to estimate together."),
    },
    "Fit": {
        "fit": Listed("fits", "Estimate life tables from a dataset."),
        "causes": Listed("causes", "Estimate causes of death from files."),
        "validate": Listed("studies", "Measure a model's error and coverage."),
        "runs": Listed("contents", "List what is in the store."),
        "remove": Listed("contents", "Delete something from the store."),
        "build": Listed("studies", "Make the bundled atlas again."),
    },
}
_MODULES = {name: listed.module for panel in COMMANDS.values() for name, listed in panel.items()}


def command_named(name: str) -> Any:
    """Import a command, and give it as Typer runs it."""
    found = getattr(import_module(f"{__package__}.{_MODULES[name]}"), name)
    if isinstance(found, typer.Typer):
        return typer.main.get_command(found)
    alone = typer.Typer(add_completion=False)
    alone.command()(found)
    return typer.main.get_command(alone)


class Commands(TyperGroup):
    """Lists every command by its summary, and loads the one that is named."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        for title, panel in COMMANDS.items():
            for name, listed in panel.items():
                self.add_command(TyperCommand(name, help=listed.summary, rich_help_panel=title))

    def resolve_command(self, ctx: Any, args: list[str]) -> tuple[Any, Any, list[str]]:
        name, _, rest = super().resolve_command(ctx, args)
        with lasting_objects():
            return name, command_named(str(name)), rest
