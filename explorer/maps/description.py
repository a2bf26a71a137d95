"""What a map shows, apart from how it is drawn."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import to_hex
from matplotlib.ticker import MaxNLocator

from estimation.analysis.queries import Answer
from estimation.errors import InputError
from estimation.geography.outlines import outlines
from explorer import wording

INK, MASK_FILL, MASK_INK = "#1f2933", "#f2f2f2", "#8a8f96"
MASK_HATCHES = {"population": "/", "uncertainty": "\\", "both": "x"}
# The flags that say an estimate may be biased, and not merely unsure, get a dot on the map.
DOTTED_FLAGS = ("group-quarters", "sex-ratio", "old-age", "no-rows", "misreported-race")
DOT_LABEL = "Use with care"
DOT_NOTE = (
    "Dots mark doubtful estimates: many people in prisons, barracks or dormitories, "
    "an odd age or sex pattern, race often misreported, or no data."
)
_MOST_CLASSES = 9


@dataclass(frozen=True)
class Scale:
    """There is one more colour than there are edges: the two end classes are open."""

    edges: list[float]
    colours: list[str]
    labels: list[str]

    def classes(self, values: pd.Series) -> np.ndarray:
        """By the value as it is printed; -1 for none."""
        return np.where(values.notna(), np.searchsorted(self.edges, values.round(1), "right"), -1)


@dataclass(frozen=True)
class MapDescription:
    """`areas` is the answer's table by area, with each one's `geometry`, colour `shade` and whether it is `dotted`."""

    title: str
    subtitle: str
    unit: str
    areas: gpd.GeoDataFrame
    scale: Scale | None
    masks: dict[str, str]
    footnotes: list[str]


def scale_for(values: pd.Series, diverging: bool) -> Scale | None:
    """Round steps over the middle 96% of the values that are shown."""
    shown = values.dropna().round(1)
    if shown.empty:
        return None
    low, high = shown.quantile([0.02, 0.98])
    if diverging:
        low, high = -max(-low, high, 0.5), max(-low, high, 0.5)
    ticks = MaxNLocator(_MOST_CLASSES + diverging, steps=[1, 2, 5, 10]).tick_values(low, max(high, low + 0.9))
    edges = np.round(ticks[1:-1], 1).tolist()
    shades = (
        colormaps["RdBu"](np.linspace(0.06, 0.94, len(edges) + 1))
        if diverging
        else colormaps["YlGnBu"](np.linspace(0.08, 0.95, len(edges) + 1))
    )
    decimals = int(any(edge % 1 for edge in edges))
    return Scale(
        edges, [to_hex(shade) for shade in shades], [wording.number(edge, diverging, decimals) for edge in edges]
    )


def describe_map(answer: Answer) -> MapDescription:
    view, table = answer.view, answer.table.set_index("area")
    if view.level == "nation":
        raise InputError(
            "The nation is a single figure, not a map.", "Use --level county or state, or `life-atlas table`."
        )
    scale = scale_for(table["estimate"], diverging=view.measure != "level")
    areas = gpd.GeoDataFrame(table, geometry=outlines(str(view.level))[table.index]).assign(
        shade=scale.classes(table["estimate"]) if scale else -1,
        dotted=table["flags"].str.contains("|".join(DOTTED_FLAGS)) & (table["mask"] == ""),
    )
    masks = {reason: label for reason, label in wording.mask_labels(view).items() if (table["mask"] == reason).any()}
    unit = "Years" if view.measure != "level" or view.age == 0 else "Years left to live"
    cautions = [
        f"{wording.mask_rule(view)} {wording.hidden_sentence(answer)}",
        *[DOT_NOTE] * bool(areas["dotted"].any()),
        *answer.notes,
    ]
    footnotes = [" ".join(cautions), wording.source_sentence(answer)]
    return MapDescription(wording.title(answer), wording.subtitle(answer), unit, areas, scale, masks, footnotes)
