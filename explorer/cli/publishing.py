"""Commands that save a view. They load what draws and writes files only when they run."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Literal

import typer

from estimation.analysis.usmdb import usmdb_tables
from estimation.analysis.view import MASK_FIELDS, View
from estimation.core.errors import InputError, counted
from estimation.core.saving import save_files
from estimation.geography.areas import states
from estimation.store.store import Store
from explorer.cli.common import ByGroup, Output, progress_bars, save, save_figure, split_list
from explorer.cli.flags import announced, viewing
from explorer.cli.terminal import note
from explorer.figures.charts.series import series_of_areas
from explorer.figures.charts.validation import CHARTS, named_chart
from explorer.figures.kinds import JOINT_KINDS, KINDS, JointKind, Kind
from explorer.figures.maps.frames import frames_of
from explorer.text.recovery import LAST_YEAR_BEFORE

PaperSize = Annotated[Literal["page", "column", "slide"], typer.Option(help="7.5, 3.5 or 13.3 inches wide.")]
Folder = Annotated[Path, typer.Option("--output", "-o", help="The folder to write in.")]
_EXPORT_FLAGS = {
    "state": "Such as OH. Default: the nation.",
    "period": "The span for which every measure is given by group and by sex. Default: the latest five years.",
    **dict.fromkeys(["run", *MASK_FIELDS], ""),
}


@viewing
def figure(
    store: Store,
    view: View,
    kind: Annotated[Literal[Kind, JointKind, "series", "validation"], typer.Argument(help="What to draw.")],
    output: Output,
    size: PaperSize = "page",
    labels: Annotated[bool, typer.Option("--labels", help="Name the counties of a state's map.")] = False,
    area: Annotated[str, typer.Option(help="For series: up to six codes or regions, with commas between.")] = "",
    by_group: ByGroup = False,
    chart: Annotated[str, typer.Option(help=f"For validation: {', '.join(CHARTS)}.")] = "",
    validation: Annotated[str, typer.Option(help="For validation: its name. Default: that of the view's run.")] = "",
) -> None:
    """Save a view as a figure for print or as an interactive web page, or save that figure's data."""
    if kind != "validation" and (chart or validation):
        raise InputError("Only `figure validation` takes --chart and --validation.", "Leave them out.")
    if (kind == "series") != bool(area):
        raise InputError("A series needs --area, and no other figure takes it.", "Try `figure series --area 39049`.")
    if kind == "series":
        save_figure(series_of_areas(store, view, split_list(area), by_group), output, size)
        return
    if by_group:
        raise InputError("Only a series takes --by-group.", "For a map of each group, draw `figure groups`.")
    if kind == "validation":
        save_figure(named_chart(store, view, chart, validation), output, size)
        return
    if kind == "recovery" and view.measure in ("level", "change"):
        view = replace(view, measure="change", since=view.since or str(LAST_YEAR_BEFORE))
    if kind in ("arrows", "changes") and not view.is_change:
        view = replace(view, measure="gap-change" if view.is_gap or kind == "changes" else "change")
    draw = (KINDS | JOINT_KINDS)[kind]
    answer = announced(store, view)
    years = []
    if output.suffix.lower() == ".html":
        with progress_bars() as progress:
            years = frames_of(store, answer, draw, progress)
    save_figure(draw(store, answer), output, size, labels, years)


@viewing
def report(
    store: Store,
    view: View,
    output: Folder,
    manifest: Annotated[Path | None, typer.Option(help="Make an earlier report again, from its manifest.json.")] = None,
    briefs: Annotated[bool, typer.Option(help="Also write each county's brief, at about a second each.")] = True,
) -> None:
    """Write a state's report as PDF and DOCX, and a two-page brief for each county."""
    from explorer.reports.writing import view_in_manifest, write_report

    if manifest and view != View():
        raise InputError("A manifest holds the whole view.", "Leave out the other flags.")
    with progress_bars() as progress:
        written = write_report(store, view_in_manifest(store, manifest) if manifest else view, output, progress, briefs)
    note(f"Saved {counted(len(written), 'file')} in {output}.")


@partial(viewing, only=_EXPORT_FLAGS)
def export(
    store: Store,
    view: View,
    output: Annotated[Path, typer.Option("--output", "-o", help="A .zip file, or a folder to write in.")],
    full: Annotated[bool, typer.Option("--full", help="For the nation, every measure by group and sex. Slow.")] = False,
) -> None:
    """Write the estimates of a state or the nation as CSV and Parquet, masked, with a dictionary and a citation."""
    from explorer.reports.archives import zipped
    from explorer.reports.export.files import export_files

    with progress_bars() as progress:
        files = export_files(store, view, progress, full)
    if output.suffix.lower() == ".zip":
        save_files({output: zipped(files)}, make_folders=True)
    else:
        save_files({output / name: content for name, content in files.items()}, make_folders=True)
    note(f"Saved {counted(len(files), 'file')} in {output}.")


@viewing
def usmdb(store: Store, view: View, output: Folder) -> None:
    """Write a run's life tables as the US Mortality DataBase's county files. Masked tables are left out."""
    answer = announced(store, view)
    info = answer.runs[0].info
    prefix = "simulated_" if answer.simulated else ""
    if not info.converged:
        prefix += "unconverged_"
    suffix = "" if answer.view.group == "all" else f"_{answer.view.group}"
    for state in [answer.view.state] if answer.view.state else info.states:
        for sex in [view.sex] if view.sex else info.sexes:
            tables = usmdb_tables(store, answer, state, sex)
            name = f"{prefix}{states()['postal'][state]}_{sex[0]}_county_lt{suffix}.csv"
            save(output / name, tables.to_csv(index=False, float_format="%.8g").encode(), make_folder=True)
