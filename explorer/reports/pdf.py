"""A document as PDF, by ReportLab."""

import io
from functools import cache
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import matplotlib
import numpy as np
import shapely
from reportlab import platypus
from reportlab.graphics import shapes
from reportlab.lib.colors import HexColor
from reportlab.lib.enums import TA_LEFT, TA_RIGHT
from reportlab.lib.pagesizes import letter
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.utils import ImageReader
from reportlab.pdfbase import pdfmetrics, ttfonts

from estimation.geography.areas import counties_in
from estimation.geography.outlines import projection_for, shapes_of
from explorer.figures.maps.description import MASK_FILL
from explorer.figures.scales import INK, PICKED
from explorer.reports.document import Block, Document, Locator, Picture, Table, Text

_MARGIN = 46
# In points. ReportLab pads its frame by 6 on each side.
_WIDTH = letter[0] - 2 * _MARGIN - 12
_HEIGHT = letter[1] - 2 * _MARGIN - 12
_TALLEST_PICTURE = 0.76 * _HEIGHT
# A picture shrinks no further than this to fill what is left of a page.
_LEAST_SHARE = 0.72
_LOCATOR = (225, 165)
# A table of this many rows or fewer is never split between pages.
_SHORT_TABLE = 14
_PLAIN = "DejaVuSans"
_BOLD = "DejaVuSans-Bold"
_NAVY = HexColor("#16324f")
_MUTED = HexColor("#474f59")


@cache
def _styles() -> dict[str, ParagraphStyle]:
    for font in (_PLAIN, _BOLD):  # Matplotlib's, which have a true minus sign and every county's accents.
        pdfmetrics.registerFont(
            ttfonts.TTFont(font, Path(matplotlib.get_data_path()) / "fonts" / "ttf" / f"{font}.ttf")
        )

    def style(size: float, **more: Any) -> ParagraphStyle:
        usual = {
            "fontName": _PLAIN,
            "fontSize": size,
            "leading": 1.35 * size,
            "textColor": HexColor(INK),
            "spaceAfter": 5,
        }
        return ParagraphStyle("", **usual | more)

    return {
        "title": style(19, fontName=_BOLD, textColor=_NAVY, spaceAfter=2),
        "subtitle": style(10, textColor=_MUTED, spaceAfter=9),
        "heading": style(12, fontName=_BOLD, textColor=_NAVY, spaceBefore=11, keepWithNext=True),
        "figure": style(22, fontName=_BOLD, spaceAfter=1),
        "body": style(9.3),
        "bullet": style(9.3, leftIndent=11, bulletFontName=_PLAIN, bulletText="•", spaceAfter=3),
        "note": style(7.3, textColor=_MUTED, spaceAfter=3),
        "warning": style(8.8, backColor=HexColor("#fdf6e3"), borderPadding=3, spaceBefore=4, spaceAfter=8),
        **{f"cell{side}": style(7.8, alignment=side) for side in (TA_LEFT, TA_RIGHT)},
        **{f"header{side}": style(7.8, alignment=side, fontName=_BOLD) for side in (TA_LEFT, TA_RIGHT)},
    }


def pdf_file(document: Document, one_page: bool = False) -> bytes:
    content = io.BytesIO()
    parts = [_flowable(block) for block in document.blocks]

    def foot(canvas: Any, template: Any) -> None:
        canvas.setFont(_PLAIN, 7)
        canvas.setFillColor(_MUTED)
        canvas.drawString(_MARGIN + 6, 28, document.footer)
        canvas.drawRightString(letter[0] - _MARGIN - 6, 28, "" if one_page else str(template.page))

    margins = {f"{side}Margin": _MARGIN for side in ("left", "right", "top", "bottom")}
    # With no date in it, the same document makes the same file.
    template = platypus.SimpleDocTemplate(
        content, pagesize=letter, title=document.title, author="Life Atlas", lang="en-US", invariant=True, **margins
    )
    template.build([platypus.KeepInFrame(_WIDTH, _HEIGHT, parts)] if one_page else parts, foot, foot)
    return content.getvalue()


class _Picture(platypus.Flowable):
    """As wide as the page, or a little smaller if that fills what is left of one."""

    def __init__(self, png: bytes) -> None:
        super().__init__()
        self._image = ImageReader(io.BytesIO(png))
        self.hAlign = "CENTER"
        self.spaceAfter = 6

    def wrap(self, width_left: float, height_left: float) -> tuple[float, float]:
        width, height = self._image.getSize()
        full = min(_WIDTH * height / width, _TALLEST_PICTURE)
        self.height = max(min(full, height_left - 1), _LEAST_SHARE * full)
        self.width = self.height * width / height
        return self.width, self.height

    def draw(self) -> None:
        self.canv.drawImage(self._image, 0, 0, self.width, self.height)


def _flowable(block: Block) -> Any:
    match block:
        case Text():
            return platypus.Paragraph(escape(block.text), _styles()[block.style])
        case Picture():
            return _Picture(block.png)
        case Table():
            return _table(block)
    row = [[_flowable(text) for text in block.beside], _locator(block)]
    style = [("VALIGN", (0, 0), (-1, -1), "TOP"), ("LEFTPADDING", (0, 0), (-1, -1), 0)]
    return platypus.Table([row], [_WIDTH - _LOCATOR[0], _LOCATOR[0]], style=style)


def _table(table: Table) -> Any:
    def paragraphs(row: list[str], kind: str) -> list[Any]:
        sides = [TA_LEFT if column in table.words else TA_RIGHT for column in range(len(row))]
        return [
            platypus.Paragraph(escape(text), _styles()[f"{kind}{side}"]) for text, side in zip(row, sides, strict=True)
        ]

    cells = [paragraphs(table.header, "header"), *(paragraphs(row, "cell") for row in table.rows)]
    everything = (0, 0), (-1, -1)
    style = [
        ("VALIGN", *everything, "TOP"),
        *((f"{side}PADDING", *everything, 2.2) for side in ("TOP", "BOTTOM")),
        *((f"{side}PADDING", *everything, 4) for side in ("LEFT", "RIGHT")),
        ("LINEBELOW", (0, 0), (-1, 0), 0.7, _NAVY),
        ("ROWBACKGROUNDS", (0, 1), (-1, -1), [None, HexColor("#f1f4f7")]),
    ]
    if len(cells) <= _SHORT_TABLE:
        style.append(("NOSPLIT", *everything))
    widths = [_WIDTH * share / sum(table.widths) for share in table.widths]
    return platypus.Table(cells, widths, style=style, repeatRows=1, spaceAfter=6)


@cache
def _rings(state: str) -> dict[str, list[list[float]]]:
    """Each county's outer rings in the locator's points, large counties first so that a city inside one shows."""
    counties = shapes_of(counties_in([state])).to_crs(projection_for([state]))
    left, bottom, right, top = counties.total_bounds
    room = np.array([_LOCATOR[0] - 12, _LOCATOR[1] - 30])
    scale = (room / [right - left, top - bottom]).min()
    corner = (room - scale * np.array([right - left, top - bottom])) / 2 + [0, 30]
    return {
        code: [
            ((shapely.get_coordinates(part.exterior) - [left, bottom]) * scale + corner).ravel().tolist()
            for part in shapely.get_parts(shape)
        ]
        for code, shape in counties[counties.area.sort_values(ascending=False).index].items()
    }


def _locator(locator: Locator) -> shapes.Drawing:
    drawing = shapes.Drawing(*_LOCATOR)
    scale = locator.maps.scale
    shades = locator.maps.panels[""]["shade"].to_dict()
    rings = _rings(locator.area[:2])
    for code, parts in rings.items():
        fill = HexColor(scale.colors[shades[code]] if scale and shades.get(code, -1) >= 0 else MASK_FILL)
        for ring in parts:
            drawing.add(shapes.Polygon(ring, fillColor=fill, strokeColor=HexColor("#8a8f96"), strokeWidth=0.2))
    for color, width in [("#ffffff", 3.2), (PICKED, 1.7)]:
        for ring in rings[locator.area]:
            drawing.add(
                shapes.Polygon(ring, fillColor=None, strokeColor=HexColor(color), strokeWidth=width, strokeLineJoin=1)
            )
    if scale:
        step = (_LOCATOR[0] - 32) / len(scale.colors)
        font = {"fontName": _PLAIN, "fontSize": 6.5, "fillColor": _MUTED}
        unit = f"{scale.unit} (gray is not shown)" if locator.maps.masks else scale.unit
        drawing.add(shapes.String(10, 19, unit, **font))
        for index, color in enumerate(scale.colors):
            drawing.add(shapes.Rect(10 + index * step, 9, step, 7, fillColor=HexColor(color), strokeColor=None))
        for index, label in enumerate(scale.labels, start=1):
            drawing.add(shapes.String(10 + index * step, 1, label, textAnchor="middle", **font))
    return drawing
