"""A sheet of paper for one figure: its words above and below, its legend, and room for its body."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from explorer.figures.scales import INK, Scale
from explorer.text.wording import Words

Size = Literal["page", "column", "slide"]
STYLE: dict = {
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "life-atlas",
    "hatch.linewidth": 0.35,
    "text.color": INK,
    "text.parse_math": False,
}
# In greyscale the two ends of a diverging scale look alike, so one side is ruled.
RULED = {"hatch": "-" * 6, "hatchcolor": "white"}
_LEADING = 1.32


class Format(NamedTuple):
    """Inches, and the body text's points. With no `height`, the sheet is as tall as it needs to be."""

    width: float
    height: float | None
    margin: float
    points: float


FORMATS = {
    "page": Format(7.5, None, 0.2, 8.5),
    "column": Format(3.5, None, 0.08, 6.8),
    "slide": Format(13.333, 7.5, 0.35, 10.5),
}


@lru_cache(4096)
def _ems(text: str, bold: bool) -> float:
    font = FontProperties(size=100, weight="bold" if bold else "normal")
    return text_to_path.get_text_width_height_descent(text, font, ismath=False)[0] / 100


def inches(text: str, points: float, bold: bool = False) -> float:
    words = text.split()
    return (sum(_ems(word, bold) for word in words) + 0.4 * len(words)) * points / 72


def wrapped(text: str, width: float, points: float, bold: bool = False) -> list[str]:
    lines = [""]
    for word in text.split():
        if lines[-1] and inches(f"{lines[-1]} {word}", points, bold) > width:
            lines.append("")
        lines[-1] = f"{lines[-1]} {word}".strip()
    return lines if text else []


@dataclass(frozen=True)
class Legend:
    """`ruled` says which of the scale's classes are."""

    scale: Scale | None
    keys: list[Artist]
    ruled: tuple[int, ...] = ()


class Sheet:
    """Lays out from the top down. `body` is the (left, top, width, height) in inches that is left to draw in."""

    def __init__(self, size: Size, words: Words, legend: Legend, body_height: float) -> None:
        self.format = FORMATS[size]
        width, points, margin = self.format.width - 2 * self.format.margin, self.format.points, self.format.margin
        head = [(words.title, 1.45, True), (words.subtitle, 1, False), (words.finding, 1, False)]
        foot = [(note, 0.78, False) for note in words.footnotes]
        head_lines, foot_lines = (
            [(wrapped(text, width, points * scale, bold), points * scale, bold) for text, scale, bold in part if text]
            for part in (head, foot)
        )
        em = points / 72
        scale_width = min(width, 27 * em) if legend.scale else 0
        widest = max((inches(key.get_label(), 0.9 * points) + 3.6 * em for key in legend.keys), default=em)
        beside = width - scale_width - 2 * em >= widest
        keys_left = scale_width + 2 * em if beside and legend.scale else 0
        columns = max(1, min(len(legend.keys), int((width - keys_left) / widest)))
        scale_height, keys_height = 4.3 * em * bool(legend.scale), 1.5 * em * -(-len(legend.keys) // columns)
        legend_height = (max(scale_height, keys_height) if beside else scale_height + keys_height) + em

        words_height = sum(self._height(*paragraph[:2]) for paragraph in head_lines + foot_lines)
        rest = 2 * margin + words_height + legend_height + em
        self.height = self.format.height or rest + body_height
        self.figure = Figure(figsize=(self.format.width, self.height), facecolor="white")
        top = self._write(head_lines, margin) + em / 2
        self.body = (margin, top, width, self.height - rest)
        top += self.body[3] + em / 2
        if legend.scale:
            self._draw_scale(self.axes(margin, top + 1.5 * em, scale_width, 1.2 * em), legend.scale, legend.ruled)
        if legend.keys:
            corner = ((margin + keys_left) / self.format.width, 1 - (top + scale_height * (not beside)) / self.height)
            spacing = {"borderpad": 0, "borderaxespad": 0, "columnspacing": 1, "labelspacing": 0.4, "handleheight": 1.2}
            self.figure.legend(
                handles=legend.keys,
                loc="upper left",
                bbox_to_anchor=corner,
                ncols=columns,
                frameon=False,
                fontsize=0.9 * points,
                **spacing,
            )
        self._write(foot_lines, top + legend_height, colour="#474f59")

    @staticmethod
    def _height(lines: list[str], points: float) -> float:
        return (len(lines) * _LEADING + 0.3) * points / 72

    def _write(self, paragraphs: list[tuple[list[str], float, bool]], top: float, colour: str = INK) -> float:
        for lines, points, bold in paragraphs:
            for index, line in enumerate(lines):
                place = (
                    self.format.margin / self.format.width,
                    1 - (top + (index * _LEADING + 1) * points / 72) / self.height,
                )
                self.figure.text(*place, line, size=points, weight="bold" if bold else "normal", color=colour)
            top += self._height(lines, points)
        return top

    def axes(self, left: float, top: float, width: float, height: float) -> Axes:
        page = self.format.width
        return self.figure.add_axes((left / page, 1 - (top + height) / self.height, width / page, height / self.height))

    def _draw_scale(self, axes: Axes, scale: Scale, ruled: tuple[int, ...]) -> None:
        count, points = len(scale.colours), 0.9 * self.format.points
        for index, colour in enumerate(scale.colours):
            axes.bar(index, 1, width=1, align="edge", color=colour, **(RULED if index in ruled else {}))
        axes.set(xlim=(0, count), ylim=(0, 1), yticks=[], frame_on=False)
        axes.set_xticks(range(1, count), scale.labels)
        axes.tick_params(length=2, width=0.5, colors=INK, labelsize=points, pad=1.5)
        axes.set_title(scale.unit, loc="left", size=points, pad=3)
