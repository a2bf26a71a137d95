"""A map for print, drawn with Matplotlib and no browser."""

import io
import textwrap
import threading

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from estimation.analysis.queries import Answer
from estimation.errors import InputError
from estimation.geography.outlines import outlines
from explorer.maps.description import (
    DOT_LABEL,
    INK,
    MASK_FILL,
    MASK_HATCHES,
    MASK_INK,
    MapDescription,
    Scale,
    describe_map,
)

FORMATS = ("png", "svg", "pdf")
# In inches.
_WIDTH, _MARGIN, _HEAD, _MAP, _LEGEND, _LINE = 10, 0.4, 0.95, 5.7, 0.75, 0.155
_CHARACTERS_PER_LINE = 155
_STYLE: dict = {"pdf.fonttype": 42, "svg.fonttype": "none", "hatch.linewidth": 0.4, "text.color": INK, "font.size": 9}
# Matplotlib's settings are global, and two visitors may save at once.
_DRAWING = threading.Lock()


def map_file(answer: Answer, file_format: str) -> bytes:
    if file_format not in FORMATS:
        raise InputError(
            f"A figure cannot be saved as '.{file_format}'.", "End the file's name with .png, .svg or .pdf."
        )
    description, content = describe_map(answer), io.BytesIO()
    with _DRAWING, matplotlib.rc_context(_STYLE):
        draw_map(description).savefig(content, format=file_format, dpi=300, metadata={"Title": description.title})
    return content.getvalue()


def draw_map(description: MapDescription) -> Figure:
    lines = [line for note in description.footnotes for line in textwrap.wrap(note, _CHARACTERS_PER_LINE)]
    foot = 0.25 + _LINE * len(lines)
    height = foot + _LEGEND + _MAP + _HEAD
    figure, left = Figure(figsize=(_WIDTH, height), facecolor="white"), _MARGIN / _WIDTH
    size = min(16, 1080 / len(description.title))
    figure.text(left, 1 - 0.45 / height, description.title, size=size, weight="bold")
    figure.text(left, 1 - 0.73 / height, description.subtitle, size=min(11, 1220 / len(description.subtitle)))
    figure.text(left, 0.2 / height, "\n".join(lines), size=7.8, linespacing=1.4, va="bottom", color="#474f59")
    _draw_areas(figure.add_axes((left, (foot + _LEGEND) / height, 1 - 2 * left, _MAP / height)), description)
    if description.scale:
        _draw_scale(
            figure.add_axes((left, (foot + 0.33) / height, 0.42, 0.16 / height)), description.scale, description.unit
        )

    keys: list[Patch | Line2D] = [
        Patch(label=label, **_mask_style(reason)) for reason, label in description.masks.items()
    ]
    if description.areas["dotted"].any():
        keys.append(
            Line2D([], [], label=DOT_LABEL, linestyle="", marker="o", markersize=4, color=INK, markeredgecolor="white")
        )
    if keys:
        corner = (0.49, (foot + 0.41) / height)
        figure.legend(
            handles=keys,
            loc="center left",
            bbox_to_anchor=corner,
            ncols=1 + (len(keys) > 2),
            frameon=False,
            fontsize=8,
            handleheight=1.4,
            columnspacing=1.2,
        )
    return figure


def _mask_style(reason: str) -> dict:
    return {"facecolor": MASK_FILL, "edgecolor": MASK_INK, "hatch": MASK_HATCHES[reason] * 7, "linewidth": 0.15}


def _draw_areas(axes: Axes, description: MapDescription) -> None:
    areas, few = description.areas, len(description.areas) < 400
    shown = areas[areas["shade"] >= 0]
    if description.scale:
        colours = np.array(description.scale.colours)[shown["shade"]]
        shown.plot(ax=axes, color=colours, edgecolor=(0, 0, 0, 0.25), linewidth=0.4 if few else 0.1)
    for reason in description.masks:
        areas[areas["mask"] == reason].plot(ax=axes, **_mask_style(reason))
    outlines("state")[sorted({area[:2] for area in areas.index})].boundary.plot(ax=axes, color=INK, linewidth=0.45)
    dots = areas[areas["dotted"]].representative_point()
    axes.scatter(
        dots.x, dots.y, s=18 if few else 3.5, color=INK, edgecolors="white", linewidths=0.5 if few else 0.25, zorder=3
    )
    axes.margins(0.01)
    axes.set_aspect("equal")
    axes.set_axis_off()


def _draw_scale(axes: Axes, scale: Scale, unit: str) -> None:
    count = len(scale.colours)
    axes.bar(range(count), 1, width=1, align="edge", color=scale.colours)
    axes.set(xlim=(0, count), ylim=(0, 1), yticks=[], frame_on=False)
    axes.set_xticks(range(1, count), scale.labels)
    axes.tick_params(length=2.5, width=0.5, colors=INK)
    axes.set_title(unit, loc="left", size=9, pad=4)
