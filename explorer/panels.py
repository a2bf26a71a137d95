"""The page's text: heading, legend, the clicked area, and how the estimates were made."""

from functools import cache
from typing import Any

import jinja2

from estimation.analysis.queries import Answer, county_life_table
from estimation.errors import WARNING
from estimation.flags import FLAGS
from estimation.resources import ROOT
from estimation.store.store import Store
from estimation.strata import STANDARD_AGES, bands_from
from explorer import wording
from explorer.maps.description import DOT_LABEL, MapDescription


@cache
def _templates() -> jinja2.Environment:
    loader = jinja2.FileSystemLoader(ROOT / "assets" / "templates")
    return jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)


def _render(name: str, **values: Any) -> str:
    return _templates().get_template(f"{name}.html").render(wording=wording, **values)


def heading(description: MapDescription, answer: Answer, notice: str) -> str:
    warnings = [note for note in answer.notes if note in FLAGS.values() or note.startswith(WARNING)]
    return _render("heading", map=description, notices=[*warnings, *filter(None, [notice])])


def legend(description: MapDescription) -> str:
    return _render("legend", map=description, dot_label=DOT_LABEL)


def about(description: MapDescription, answer: Answer) -> str:
    return _render("about", map=description, about=answer.runs[0].about)


def area_details(store: Store, answer: Answer, area: str | None) -> str:
    rows = answer.table[answer.table["area"] == area]
    if rows.empty:
        return _render("no_area", level=answer.view.level)
    row = rows.iloc[0]
    table = None if row["mask"] else county_life_table(store, answer.view, row["area"])
    return _render(
        "area",
        row=row.to_dict(),
        view=answer.view,
        reason=wording.mask_labels(answer.view).get(row["mask"]),
        flags=[FLAGS[flag] for flag in row["flags"].split(";") if flag],
        table=None
        if table is None
        else table.fillna(0).assign(band=list(map(str, bands_from(STANDARD_AGES)))).to_dict("records"),
    )
