"""A document, apart from its format. All its text is plain: no format may read markup in it."""

from dataclasses import dataclass, field
from typing import Literal

from explorer.figures.maps.description import Maps


@dataclass(frozen=True)
class Text:
    text: str
    style: Literal["title", "subtitle", "heading", "figure", "body", "bullet", "note", "warning"] = "body"


@dataclass(frozen=True)
class Table:
    """`widths` are shares of the page. Columns in `words` are set to the left, and the rest to the right."""

    header: list[str]
    rows: list[list[str]]
    widths: list[float]
    words: tuple[int, ...] = (0,)


@dataclass(frozen=True)
class Picture:
    png: bytes
    alt_text: str


@dataclass(frozen=True)
class Locator:
    """`beside` goes to the left of a small map of the state, on which the area is outlined."""

    beside: list[Text]
    maps: Maps
    area: str


Block = Text | Table | Picture | Locator


@dataclass(frozen=True)
class Document:
    """`footer` is on every page, so that no page misleads on its own."""

    title: str
    footer: str
    blocks: list[Block] = field(default_factory=list)
