"""A document as DOCX, with real styles and tables so that it can be edited."""

import io
import zipfile
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.shared import Inches, Pt, RGBColor

from explorer.reports.document import Document, Picture, Table, Text

_STYLES = {
    "title": "Title",
    "subtitle": "Subtitle",
    "heading": "Heading 1",
    "figure": "Heading 2",
    "body": "Normal",
    "bullet": "List Bullet",
    "note": "Note",
    "warning": "Intense Quote",
}
_MARGIN = Inches(0.75)
_WIDTH = Inches(7)
_TALLEST_PICTURE = Inches(6.6)


def docx_file(document: Document) -> bytes:
    file = docx.Document()
    file.core_properties.title = document.title
    file.core_properties.author = "Life Atlas"
    file.core_properties.comments = ""
    _set_styles(file.styles)
    section = file.sections[0]
    section.left_margin = section.right_margin = section.top_margin = section.bottom_margin = _MARGIN
    section.footer.add_paragraph(document.footer, "Note")
    for block in document.blocks:
        match block:
            case Text():
                file.add_paragraph(block.text, _STYLES[block.style])
            case Picture():
                picture = file.add_picture(io.BytesIO(block.png), width=_WIDTH)
                shrink = min(1, _TALLEST_PICTURE / picture.height)
                picture.width = int(shrink * picture.width)
                picture.height = int(shrink * picture.height)
                picture._inline.docPr.set("descr", block.alt_text)
            case Table():
                _add_table(file, block)
    content = io.BytesIO()
    file.save(content)
    return _without_dates(content)


def _set_styles(styles: Any) -> None:
    styles["Normal"].font.name = "Calibri"
    styles["Normal"].font.size = Pt(10.5)
    for name, size, space_after in [("Note", 8.5, 3), ("Cell", 9, 0)]:
        style = styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
        style.base_style = styles["Normal"]
        style.font.size = Pt(size)
        style.paragraph_format.space_after = Pt(space_after)
    styles["Note"].font.color.rgb = RGBColor(0x47, 0x4F, 0x59)


def _add_table(file: Any, table: Table) -> None:
    added = file.add_table(0, len(table.header), "Light Shading Accent 1")
    style = file.styles["Cell"]
    added.autofit = False
    for column, share in zip(added.columns, table.widths, strict=True):
        column.width = int(_WIDTH * share / sum(table.widths))
    for row in [table.header, *table.rows]:
        for column, (cell, text) in enumerate(zip(added.add_row().cells, row, strict=True)):
            paragraph = cell.paragraphs[0]
            paragraph.text = text
            paragraph.style = style
            paragraph.alignment = WD_ALIGN_PARAGRAPH.LEFT if column in table.words else WD_ALIGN_PARAGRAPH.RIGHT
    # So that the header repeats on each page.
    added.rows[0]._tr.get_or_add_trPr().append(OxmlElement("w:tblHeader"))
    file.add_paragraph(style="Cell")


def _without_dates(content: io.BytesIO) -> bytes:
    """So that the same document makes the same file."""
    result = io.BytesIO()
    with zipfile.ZipFile(content) as source, zipfile.ZipFile(result, "w") as target:
        for name in source.namelist():
            target.writestr(zipfile.ZipInfo(name), source.read(name), zipfile.ZIP_DEFLATED)
    return result.getvalue()
