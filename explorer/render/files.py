"""A figure as a file: a picture, or its data. Either stands on its own, and holds no masked value."""

import io
import tempfile
import threading
from pathlib import Path

import geopandas as gpd
import matplotlib
import pandas as pd
import pyogrio
from openpyxl import Workbook
from openpyxl.styles import Alignment, Font

from estimation.core.errors import InputError
from estimation.geography.areas import NATION, names
from estimation.geography.outlines import dissolved, shapes_of
from estimation.store.files import slug
from explorer.figures.kinds import Figure
from explorer.figures.maps.description import Maps
from explorer.render.paper import STYLE, Size
from explorer.render.printed_chart import draw_chart
from explorer.render.printed_map import draw_maps
from explorer.render.spreadsheets import as_text, rounded

PICTURES, TABLES = ("png", "svg", "pdf"), ("csv", "xlsx", "gpkg")
DOTS_PER_INCH = 300
# Matplotlib's settings are global, and two visitors may save at once.
_DRAWING = threading.Lock()


def file_name(figure: Figure, file_format: str) -> str:
    return f"{slug(figure.words.title).lower()}.{file_format}"


def figure_file(figure: Figure, file_format: str, size: Size = "page", labels: bool = False) -> bytes:
    if file_format in PICTURES:
        return _picture(figure, file_format, size, labels)
    if file_format not in TABLES:
        endings = ", ".join(f".{name}" for name in PICTURES + TABLES)
        raise InputError(
            f"A figure cannot be saved as '.{file_format}'.", f"End the file's name with one of {endings}."
        )
    words = figure.words
    about = {"title": words.title, "subtitle": words.subtitle, "notes": " ".join(words.footnotes)}
    table = rounded(figure.table)
    if file_format == "csv":
        return _csv(table, about)
    return _workbook(table, about) if file_format == "xlsx" else _geopackage(figure, table, about)


def _picture(figure: Figure, file_format: str, size: Size, labels: bool) -> bytes:
    words, content = figure.words, io.BytesIO()
    metadata: dict = {"Title": words.title, "Subject" if file_format == "pdf" else "Description": words.alt_text}
    # With no date, the same figure makes the same file.
    metadata |= {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(file_format, {})
    with _DRAWING, matplotlib.rc_context(STYLE):
        drawn = draw_maps(figure, size, labels) if isinstance(figure, Maps) else draw_chart(figure, size)
        drawn.savefig(content, format=file_format, dpi=DOTS_PER_INCH, metadata=metadata)
    return content.getvalue()


def _csv(table: pd.DataFrame, about: dict[str, str]) -> bytes:
    """A spreadsheet drops a code's leading zero, so `geoid` repeats it in the Census's form, which is text."""
    if "area" in table:
        prefixes = {5: "0500000US", 2: "0400000US"}
        codes = [
            "0100000US" if area == NATION else prefixes[len(area)] + area if area in names() else ""
            for area in table["area"]
        ]
        table = table.assign(geoid=codes)
    first_row_only = {name: pd.Series([text], table.index[:1]) for name, text in about.items() if name != "title"}
    return as_text(table.assign(title=about["title"], **first_row_only)).to_csv(index=False).encode("utf-8-sig")


def _workbook(table: pd.DataFrame, about: dict[str, str]) -> bytes:
    book, content = Workbook(), io.BytesIO()
    data, notes = book.active, book.create_sheet("About")
    data.title, data.freeze_panes = "Data", "A2"
    cells = table.assign(title=about["title"]).astype(object)
    for sheet, rows in [
        (data, [list(cells), *cells.where(cells.notna(), None).to_numpy().tolist()]),
        (notes, about.items()),
    ]:
        for row in rows:
            sheet.append(row)
        for cell in (cell for row in sheet.iter_rows() for cell in row if isinstance(cell.value, str)):
            cell.data_type, cell.number_format = "s", "@"
    for header in data[1]:
        header.font = Font(bold=True)
        data.column_dimensions[header.column_letter].width = 30 if header.value in ("name", "flags") else 13
    notes.column_dimensions["B"].width = 110
    for cell in notes["B"]:
        cell.alignment = Alignment(wrap_text=True, vertical="top")
    book.save(content)
    return content.getvalue()


def has_outlines(figure: Figure) -> bool:
    table = figure.table
    return isinstance(figure, Maps) or ("area" in table and len(table) > 0 and table["area"].isin(names()).all())


def _geopackage(figure: Figure, table: pd.DataFrame, about: dict[str, str]) -> bytes:
    if not has_outlines(figure):
        raise InputError("This figure's rows are not places with outlines.", "Save its data as CSV or XLSX.")
    if isinstance(figure, Maps) and figure.of_regions:
        shapes = dissolved(next(iter(figure.panels.values()))["row"], true_places=True)
    else:
        shapes = shapes_of([area for area in table["area"].unique() if area != NATION], true_places=True)
    rows = gpd.GeoDataFrame(
        table.assign(title=about["title"]), geometry=shapes.reindex(table["area"]).to_numpy(), crs=shapes.crs
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "figure.gpkg"
        pyogrio.write_dataframe(rows, path, layer="estimates", promote_to_multi=True)
        pyogrio.write_dataframe(pd.DataFrame([about]), path, layer="about")
        return path.read_bytes()
