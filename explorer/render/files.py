"""A figure as a file: a picture, or its data. Either stands on its own, and holds no masked value.

Each format's libraries are loaded when it is first asked for, since every page offers them all.
"""

import io
import json
import tempfile
import threading
import unicodedata
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import geopandas as gpd
import matplotlib
import pandas as pd
import shapely

from estimation.core.errors import InputError
from estimation.geography.areas import NATION, names
from estimation.geography.outlines import dissolved, shapes_of
from estimation.store.files import slug
from explorer.figures.kinds import Figure
from explorer.figures.maps.description import Maps
from explorer.figures.maps.frames import Frame
from explorer.render.spreadsheets import as_text, geoid, rounded
from explorer.render.web_pages import chart_page, map_page
from explorer.text.citation import citation
from explorer.text.dictionary import dictionary_of

if TYPE_CHECKING:
    from explorer.render.paper import Size

PICTURES = ("png", "svg", "pdf")
WEB_PAGE = "html"
WITH_OUTLINES = ("gpkg", "geojson")
TABLES = ("csv", "xlsx", *WITH_OUTLINES)
DOTS_PER_INCH = 300
# Windows allows 260 characters for a whole path.
_LONGEST_NAME = 140
# Matplotlib's settings are global, and two visitors may save at once.
_DRAWING = threading.Lock()


def file_name(figure: Figure, file_format: str) -> str:
    """Name a file for what it shows: the measure and years of its title, and the place and group of its subtitle."""
    words = unicodedata.normalize("NFKD", f"{figure.words.title} {figure.words.subtitle}")
    plain = "".join(letter for letter in words if not unicodedata.combining(letter))
    return f"{slug(plain).lower()[:_LONGEST_NAME].rstrip('-')}.{file_format}"


def figure_file(
    figure: Figure, file_format: str, size: "Size" = "page", labels: bool = False, years: Sequence[Frame] = ()
) -> bytes:
    """Make the content of a web page, or of a file in one of `PICTURES` or `TABLES`.

    With `labels`, a printed map names its places. `years` are the stops of a web page's slider.
    """
    if file_format == WEB_PAGE:
        if isinstance(figure, Maps):
            return map_page(years or [Frame("", figure, is_chosen=True)]).encode()
        return chart_page(figure, _picture(figure, "svg", size, labels), figure_file(figure, "csv")).encode()
    if file_format in PICTURES:
        return _picture(figure, file_format, size, labels)
    if file_format not in TABLES:
        endings = ", ".join(f".{name}" for name in (*PICTURES, WEB_PAGE, *TABLES))
        raise InputError(
            f"A figure cannot be saved as '.{file_format}'.", f"End the file's name with one of {endings}."
        )
    words = figure.words
    about = {"title": words.title, "subtitle": words.subtitle, "notes": " ".join(words.footnotes)}
    table = rounded(figure.table)
    if file_format == "csv":
        return _csv(table, about)
    if file_format == "xlsx":
        return _workbook(table, about)
    rows = _with_outlines(figure, table.assign(title=about["title"]))
    return _geopackage(rows, about) if file_format == "gpkg" else _geojson(rows, about)


def _picture(figure: Figure, file_format: str, size: "Size", labels: bool) -> bytes:
    from matplotlib.text import Text

    from explorer.render.lettering import printable
    from explorer.render.paper import STYLE
    from explorer.render.printed_map import draw_maps

    words = figure.words
    # With no date, the same figure makes the same file.
    metadata = {
        "png": {"Title": words.title, "Description": words.alt_text},
        "svg": {"Title": words.title, "Description": words.alt_text, "Date": None},
        "pdf": {"Title": words.title, "Subject": words.alt_text, "CreationDate": None},
    }
    content = io.BytesIO()
    with _DRAWING, matplotlib.rc_context(STYLE), warnings.catch_warnings():
        # An SVG is lettered by its viewer, and any other picture that lacks a letter is refused below.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        if isinstance(figure, Maps):
            drawn = draw_maps(figure, size, labels)
        else:
            from explorer.render.charts.on_sheet import draw_chart  # HoloViews is slow to load, and no map needs it.

            drawn = draw_chart(figure, size)
        if file_format != "svg":
            for text in drawn.findobj(Text):
                text.set_text(printable(text.get_text()))
        drawn.savefig(content, format=file_format, dpi=DOTS_PER_INCH, metadata=metadata[file_format])
    return content.getvalue()


def _csv(table: pd.DataFrame, about: dict[str, str]) -> bytes:
    if "area" in table:
        # A spreadsheet drops a code's leading zero, but reads the Census's form as text.
        table = table.assign(geoid=[geoid(area) for area in table["area"]])
    table = table.assign(title=about["title"])
    for name in ("subtitle", "notes"):
        table[name] = pd.Series([about[name]], table.index[:1])  # These are long, so only the first row has them.
    return as_text(table).to_csv(index=False).encode("utf-8-sig")


def _workbook(table: pd.DataFrame, about: dict[str, str]) -> bytes:
    from explorer.render.workbooks import workbook_file

    data = table.assign(title=about["title"])
    notes = pd.DataFrame([*about.items(), ("citation", citation())], columns=["About", "Text"])
    return workbook_file({"Data": data, "About": notes, "Dictionary": dictionary_of([data])})


def has_outlines(figure: Figure) -> bool:
    """Say whether the figure's rows are places that a GIS file can hold."""
    table = figure.table
    return isinstance(figure, Maps) or ("area" in table and len(table) > 0 and table["area"].isin(names()).all())


def _with_outlines(figure: Figure, table: pd.DataFrame) -> gpd.GeoDataFrame:
    if not has_outlines(figure):
        raise InputError("This figure's rows are not places with outlines.", "Save its data as CSV or XLSX.")
    if isinstance(figure, Maps) and figure.of_regions:
        shapes = dissolved(next(iter(figure.panels.values()))["row"], true_places=True)
    else:
        shapes = shapes_of([area for area in table["area"].unique() if area != NATION], true_places=True)
    return gpd.GeoDataFrame(table, geometry=shapes.reindex(table["area"]).to_numpy(), crs=shapes.crs)


def _geojson(rows: gpd.GeoDataFrame, about: dict[str, str]) -> bytes:
    """Follow RFC 7946, with the notes as members of the collection. NAD83 is within two meters of its WGS 84."""
    shapes = shapely.orient_polygons(shapely.transform(rows.geometry.to_numpy(), lambda points: points.round(5)))
    collection = rows.set_geometry(shapes).to_geo_dict(drop_id=True)
    return json.dumps(about | collection, separators=(",", ":"), ensure_ascii=False, default=str).encode()


def _geopackage(rows: gpd.GeoDataFrame, about: dict[str, str]) -> bytes:
    import pyogrio

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "figure.gpkg"
        pyogrio.write_dataframe(rows, path, layer="estimates", promote_to_multi=True)
        pyogrio.write_dataframe(pd.DataFrame([about]), path, layer="about")
        return path.read_bytes()
