"""Commands on where life expectancy is getting worse, and what goes with that."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

import typer

from estimation.analysis.queries import query
from estimation.analysis.view import View
from estimation.core.errors import InputError, unknown_name
from estimation.core.notes import COVARIATE_FROM_STATE
from estimation.store.store import Store
from estimation.store.tables import StoredDrivers, write_tables
from estimation.trends import clusters as local
from estimation.trends import inequality as spread
from estimation.trends.classes import as_change, change_classes, risks_of_dying
from estimation.trends.drivers import ASSOCIATIONS, Question, drivers_table
from estimation.trends.migration import YEARS, read_flows, simulate_migration
from estimation.trends.shapley import Weights
from explorer.cli.common import Chart, print_table, progress_bars, save_figure
from explorer.cli.flags import announced, viewing, viewing_change
from explorer.cli.terminal import note
from explorer.figures.charts.drivers import drivers_chart, drivers_map, parts_in
from explorer.figures.charts.inequality import inequality_charts
from explorer.figures.charts.migration import migration_chart
from explorer.figures.maps.categories import classes_map, clusters_map
from explorer.render.spreadsheets import rounded
from explorer.text.wording import joined


@viewing_change
def classes(store: Store, view: View, output: Chart = None) -> None:
    """Class each area's change against zero and against the nation, at 90%."""
    found = change_classes(store, announced(store, as_change(view)).view)
    maps = classes_map(found)
    note(maps.words.finding, *(maps.scale.labels if maps.scale else []))
    print_table(rounded(found.answer.table), "%.3f")
    if output:
        save_figure(maps, output)


@viewing_change
def risks(
    store: Store,
    view: View,
    files: Annotated[
        list[Path] | None, typer.Argument(help="Exports by county and age, with and without cause.")
    ] = None,
) -> None:
    """Print each class's probability of dying in six ranges of age, and by cause where there are counts of causes."""
    answer = announced(store, as_change(view))
    table = risks_of_dying(store, change_classes(store, answer.view), files or (), by_cause=True)
    if table["cause"].nunique() < 2:
        note("For modeled causes, give all groups, both sexes and spans like --since 2006-2012 --period 2019-2023.")
    print_table(table.assign(simulated=True) if answer.simulated else table, "%.6f")


@viewing
def inequality(store: Store, view: View, output: Chart = None) -> None:
    """Print the spread across areas, and the best-off and worst-off 2.5% of people, in each period."""
    answer = announced(store, view.as_level().as_life_expectancy())
    table = spread.inequality(store, answer.view)
    print_table(table.assign(simulated=True) if answer.simulated else table, "%.3f")
    if output:
        save_figure(inequality_charts(store, answer, table)[0], output)


@viewing
def clusters(store: Store, view: View, output: Chart = None) -> None:
    """Find Moran's I and the local clusters of any view by county."""
    found = local.clusters(store, announced(store, view).view)
    chance = "p < 0.001" if found.p_value < 0.001 else f"p = {found.p_value:.3f}"
    note(f"Moran's I is {found.moran:.3f} ({chance}).", local.CAVEAT)
    print_table(rounded(found.answer.table), "%.3f")
    if output:
        save_figure(clusters_map(found), output)


@viewing_change
def migration(
    store: Store,
    view: View,
    flows: Annotated[Path | None, typer.Option(help="The IRS's county outflows. Default: the bundled result.")] = None,
    years: Annotated[int, typer.Option(min=1, max=100, help="Of moves to simulate.")] = YEARS,
    output: Chart = None,
) -> None:
    """Simulate what moves between counties alone would do, from the earlier period of a change."""
    question = Question.of(store, view)
    answer = announced(store, question.answer.view)
    stored = question.stored(store)
    if flows:
        start = query(store, replace(answer.view.as_level(), run=answer.view.since_run, period=answer.view.since)).view
        simulated = simulate_migration(store, start, read_flows(flows), years)
    elif not stored or stored.info.migration_years != years or (simulated := stored.table("migration")) is None:
        remedy = joined(question.other_periods(store), "For any other, give the IRS's county outflows with --flows.")
        raise InputError(f"No simulation of {years} years from {answer.view.since} is bundled for this view.", remedy)
    chart = migration_chart(answer, simulated, years)
    note(f"{chart.words.title}. {chart.words.finding}")
    print_table(chart.table.rename(columns={"change": "simulated_change"}).astype({"people": int}), "%.3f")
    if output:
        save_figure(chart, output)


@viewing_change
def drivers(
    store: Store,
    view: View,
    by: Annotated[
        Literal["county", "state", "metro", "nation"] | None, typer.Option(help="Default: the --level.")
    ] = None,
    weights: Annotated[
        Weights, typer.Option(help="equal is the paper's form, which adds up only roughly.")
    ] = "shapley",
    covariates: Annotated[Path | None, typer.Option(help="Your own, by fips and year.")] = None,
    table: Annotated[Literal["parts", "coefficients", "models"], typer.Option(help="What to print.")] = "parts",
    part: Annotated[str, typer.Option(help="The part that a map by county shows.")] = "change",
    output: Chart = None,
) -> None:
    """Split the change in death rates at 25-64 among covariates, trends and the rest. It is fitted if need be."""
    question = Question.of(store, view, covariates)
    rows_are = by or view.level or "county"
    stored = question.stored(store)
    if rows_are in ("metro", "nation") and view.state and len((stored.info if stored else question.key).states) > 1:
        raise InputError(
            f"Rows by {rows_are} pool every state that was fitted, so they cannot be for one.",
            "Leave out --state, or use --by state or --by county.",
        )
    stored = stored or _fit_and_store(store, question)
    answer = question.answer
    converged = stored.info.converged
    note(
        f"Yearly deaths per 100,000 aged 25-64, from {answer.view.since} to {answer.view.period}.",
        ASSOCIATIONS,
        *answer.notes,
    )
    if not converged:
        note("Warning: a model did not converge.")
    note(*(str(line) for line in stored.info.assumptions if line.code == COVARIATE_FROM_STATE))
    rows = drivers_table(question, stored, rows_are, weights)
    if part not in (parts := ["change", *parts_in(rows)]):
        raise unknown_name("part", part, parts)
    print_table(rows if table == "parts" else stored.table(table), "%.3f")
    if output and rows_are == "county":
        save_figure(drivers_map(answer, rows, part, converged), output)
    elif output:
        save_figure(drivers_chart(answer, rows, rows_are, converged), output)


def _fit_and_store(store: Store, question: Question) -> StoredDrivers:
    sides = question.sides(store)
    # These load JAX, which no other command here needs.
    from estimation.engine.compiling import keep_compiled_code
    from estimation.trends.fitting import fit_drivers

    keep_compiled_code()
    with progress_bars() as progress:
        fit = fit_drivers(sides, list(question.key.states), question.covariates, progress)
    view = question.answer.view
    name = store.free_name("drivers", f"{view.run} since {view.since}")
    write_tables(store.folder, name, question.info(fit), fit.tables)
    return store.drivers()[name]
