"""Commands that split a difference into its parts."""

from pathlib import Path
from typing import Annotated

import typer

from estimation.analysis.ages import NO_INTERVALS, split_by_age
from estimation.analysis.cause_split import split_by_cause, with_usual_periods
from estimation.analysis.direct_causes import NOTE, split_exports_by_cause
from estimation.analysis.excess import excess_by_age
from estimation.analysis.queries import Answer
from estimation.analysis.view import View
from estimation.core.errors import InputError, unknown_name
from estimation.store.store import Store
from explorer.cli import trends
from explorer.cli.common import Chart, print_table, save_figure
from explorer.cli.flags import announced, viewing
from explorer.cli.terminal import note

explain = typer.Typer(
    name="explain", no_args_is_help=True, add_completion=False, help="Why it differs, and why it changed."
)
for command in (trends.classes, trends.risks, trends.inequality, trends.migration, trends.clusters, trends.drivers):
    explain.command()(command)


@explain.command()
@viewing
def ages(
    store: Store,
    view: View,
    area: Annotated[str | None, typer.Option(help="Only this code or region. A chart needs one.")] = None,
    output: Chart = None,
) -> None:
    """Print each age's part of a gap or change, of an area's difference from its state, or of excess deaths."""
    if not (view.is_life_expectancy or view.quantity.is_excess):
        raise InputError("Only life expectancy and excess deaths are split by age.", "Choose one as --outcome.")
    answer = announced(store, view)
    charted = _area_to_chart(answer, area, output)
    split = excess_by_age if view.quantity.is_excess else split_by_age
    table = split(store, view, [area] if area else None)
    if not all(run.info.rate_draws for run in answer.runs):
        note(NO_INTERVALS)
    print_table(table, "%.4f")
    if output:
        from explorer.figures.charts.ages import split_chart
        from explorer.figures.charts.excess import excess_chart

        draw = excess_chart if view.quantity.is_excess else split_chart
        if (chart := draw(store, answer, charted)) is None:
            raise InputError("That area is masked, or has no rates by age.", "Choose another.")
        save_figure(chart, output)


@explain.command()
@viewing
def causes(
    store: Store,
    view: View,
    files: Annotated[
        list[Path] | None, typer.Argument(help="To split one area's own exports: by age and cause, and by age alone.")
    ] = None,
    area: Annotated[str | None, typer.Option(help="Only this code or region. A chart needs one.")] = None,
    by_age: Annotated[bool, typer.Option("--by-age", help="A row for each cause and age.")] = False,
    output: Chart = None,
) -> None:
    """Print what each cause of death contributes to an area's difference from its state, or to a gap or change."""
    if not files:
        _modeled_causes(store, with_usual_periods(store, view), area, by_age, output)
        return
    if area:
        raise InputError("Exports are split for their own area.", "Leave out --area, or the files.")
    from explorer.figures.charts.causes import cause_chart

    split = split_exports_by_cause(files, view)
    chart = cause_chart(split)
    note(f"{chart.words.title}. {chart.words.subtitle}.", NOTE)
    print_table(split.by_age if by_age else split.causes, "%.4f")
    if output:
        save_figure(chart, output)


def _modeled_causes(store: Store, view: View, area: str | None, by_age: bool, output: Path | None) -> None:
    if not view.is_life_expectancy:
        raise InputError("The split by cause is of life expectancy.", "Leave out --outcome and --cause.")
    answer = announced(store, view)
    charted = _area_to_chart(answer, area, output)
    split = split_by_cause(store, view, [area] if area else None)
    note(*split.notes)
    print_table(split.by_age if by_age else split.causes, "%.4f")
    if output:
        from explorer.figures.charts.causes import modeled_cause_chart

        if (chart := modeled_cause_chart(answer, split, charted)) is None:
            raise InputError("That area is masked.", "Choose another.")
        save_figure(chart, output)


def _area_to_chart(answer: Answer, area: str | None, output: Path | None) -> str:
    """Refuse an area that the answer lacks, and a chart of several."""
    areas = answer.table["area"].tolist()
    if area and area not in areas:
        raise unknown_name("area in this view called", area, areas)
    if output and not area and len(areas) > 1:
        raise InputError("A chart is for one area.", "Name it with --area.")
    return area or areas[0]
