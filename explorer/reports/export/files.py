"""An export's files: one Parquet table, the same rows as CSV by measure, a dictionary and notes."""

import io
import textwrap
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from estimation.analysis.queries import Answer, query
from estimation.analysis.refusals import Refusal
from estimation.analysis.view import MASK_FIELDS, View
from estimation.core.progress import Progress, silent
from estimation.core.strata import Period
from estimation.store.files import slug
from estimation.store.store import Store
from explorer.render.spreadsheets import geoid, rounded
from explorer.reports.archives import zipped
from explorer.reports.export.contents import pooled_period, read_view, views_to_export
from explorer.text import wording
from explorer.text.citation import citation
from explorer.text.dictionary import ALL_CAUSES, dictionary_of

_KEYS = ["area", "geoid", "name", "level", "outcome", "cause", "unit", "period", "group", "sex", "age", "against"]
_COLUMNS = [*_KEYS, "estimate", "lower", "upper", "population", "own_counts", "mask", "flags"]
_ORDER = ["outcome", "cause", "age", "area", "group", "sex", "period"]
# Excel drops the rows after these.
_MOST_ROWS = 1_048_575


def export_archive(store: Store, view: View, progress: Progress) -> tuple[str, bytes]:
    """Give the name and the content of a ZIP file of `export_files`."""
    files = export_files(store, view, progress)
    return next(iter(files)).replace(".parquet", ".zip"), zipped(files)


def export_files(store: Store, view: View, progress: Progress = silent, full: bool = False) -> dict[str, bytes]:
    """Make the files, by name, for the view's run, state and mask limits. Its period is the span that is pooled.

    One state has every measure for each period, group and sex. Several have that only if `full`.
    """
    first = query(store, view)
    run = first.runs[0]
    pooled = pooled_period(view, first)
    base = View(run=run.name, state=first.view.state, **{limit: getattr(view, limit) for limit in MASK_FIELDS})
    full = full or bool(base.state) or len(run.info.states) == 1
    views = views_to_export(store, base, run, pooled, full)
    tables: dict[View, pd.DataFrame] = {}
    notes: dict[str, None] = {}
    for done, each in enumerate(views, start=1):
        with suppress(Refusal):  # Not every run has every measure.
            tables[each], of_view = read_view(store, run, each)
            notes |= dict.fromkeys(of_view)
        progress("Reading the estimates", done, len(views))
    progress("Writing the files", 0, 1)
    table = _one_table(list(tables), list(tables.values()))
    place = wording.places([base.state] if base.state else run.info.states)
    years = Period(Period.parse(run.info.periods[0]).first, Period.parse(run.info.periods[-1]).last)
    title = f"{wording.warning_prefix([run])}Life Atlas, {place}, {years}"
    stem = slug(title).lower()
    readme = _readme(title, first, list(tables), pooled, full, list(notes))
    files = {
        f"{stem}.parquet": _parquet(table, readme),
        **{f"{stem}-{part}.csv": _csv(rows) for part, rows in _parts(table)},
        f"{stem}-dictionary.csv": _csv(dictionary_of([table])),
        f"{stem}-readme.txt": readme.encode("utf-8-sig"),
    }
    progress("Writing the files", 1, 1)
    return files


def _one_table(views: list[View], tables: list[pd.DataFrame]) -> pd.DataFrame:
    about = pd.DataFrame({"level": view.level, "outcome": view.outcome, "unit": view.quantity.unit} for view in views)
    about = about.loc[about.index.repeat([len(table) for table in tables])].reset_index(drop=True)
    table = pd.concat(tables, ignore_index=True).join(about).astype({"age": str})
    table["geoid"] = table["area"].map({area: geoid(area) for area in table["area"].unique()})
    table = table.reindex(columns=_COLUMNS)
    for name, usual in {"against": "", "cause": ALL_CAUSES}.items():
        table[name] = table[name].astype(str).where(table[name].notna(), usual)
    return rounded(table.sort_values(_ORDER, ignore_index=True))


def _parts(table: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """Cut the table by measure, and a measure by sex if a spreadsheet could not hold it."""
    for (outcome, age, is_by_cause), rows in table.groupby(["outcome", "age", table["cause"] != ALL_CAUSES]):
        name = f"{outcome}-at-{'birth' if age == '0' else age}" if str(age).isdigit() else str(outcome)
        name += "-by-cause" if is_by_cause else ""
        if len(rows) <= _MOST_ROWS:
            yield name, rows
        else:
            yield from ((f"{name}-{sex}", of_sex) for sex, of_sex in rows.groupby("sex"))


def _csv(table: pd.DataFrame) -> bytes:
    return table.to_csv(index=False, lineterminator="\n").encode("utf-8-sig")


def _parquet(table: pd.DataFrame, readme: str) -> bytes:
    content = io.BytesIO()
    table = table.copy(deep=False)
    table.attrs["readme"] = readme
    table.to_parquet(content, index=False, compression="zstd")
    return content.getvalue()


def _readme(title: str, first: Answer, views: list[View], pooled: str, full: bool, notes: list[str]) -> str:
    info = first.runs[0].info
    held = (
        "Every measure is given for each period, group and sex."
        if full
        else "Life expectancy at birth is given for each period, group and sex. The other measures are given for each "
        f"period for everyone together, and for {pooled} by group and by sex. Every combination would be millions more "
        "rows; an export of one state has them all."
    )
    if pooled not in info.periods:
        held += f" The rows for {pooled} are pooled, and overlap the single years, so filter on the period column."
    if any(view.cause for view in views):
        held += (
            " Causes of death are given for everyone together, in the spans for which they were counted. Their rows "
            "are part of those for all causes, so filter on the cause column."
        )
    by_outcome = {view.outcome: replace(first.view, outcome=view.outcome) for view in views}
    sections = {
        title: [
            "The Parquet file holds every row. The CSV files hold the same rows, a measure to a file. The dictionary "
            "explains every column and code.",
            held,
            "A masked row has no estimate or interval, and its mask column says why. The interval of a gap or a "
            "change cannot be worked out from these intervals: ask Life Atlas for the gap or the change itself.",
        ],
        "How to cite": [citation()],
        "Sources": [
            wording.source_sentence(first, by_race=info.is_by_group),
            *(line for subject, line in info.citations.items() if subject != "source"),
        ],
        "Masks": [f"{outcome}: {wording.mask_rule(view)}" for outcome, view in by_outcome.items()],
        "Notes": notes,
        "What the estimates assume": list(map(str, info.assumptions)),
    }
    blocks = [
        block
        for heading, paragraphs in sections.items()
        if paragraphs
        for block in (f"{heading}\n{'-' * len(heading)}", *(textwrap.fill(text, 100) for text in paragraphs))
    ]
    return "\n\n".join(blocks) + "\n"
