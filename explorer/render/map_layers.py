"""What a map draws, and in what ink, whether on screen or in print."""

from dataclasses import dataclass

import pandas as pd

from estimation.analysis.masks import REASONS
from explorer.figures.maps.description import FEW_AREAS, MASK_INK, Maps
from explorer.figures.scales import INK
from explorer.render.framing import counties_near

AROUND_INK = "#c5c9ce"


@dataclass(frozen=True)
class MapLayers:
    """The codes of the areas in each layer of one map. `masked` is by the reason for the mask.

    `around` are the counties that have no figure, but are drawn to show where the `focus` lies.
    `border_ink` is for the borders of states and regions. With `few_areas`, there is room for heavier lines.
    """

    areas: pd.Index
    focus: pd.Index
    around: pd.Index
    states: pd.Index
    masked: dict[str, pd.Index]
    clear: pd.Index
    dotted: pd.Index
    border_ink: str
    few_areas: bool


def layers_of(maps: Maps, label: str) -> MapLayers:
    areas = maps.panels[label]
    focus = pd.Index(maps.focus, dtype=str)
    around = counties_near(focus).difference(areas.index) if maps.focus else focus
    masks = areas["mask"].to_numpy()
    return MapLayers(
        areas=areas.index,
        focus=focus,
        around=around,
        states=areas.index.append(around).str[:2].unique(),
        masked={reason: areas.index[masks == reason] for reason in REASONS},
        clear=areas.index[areas["clear"].to_numpy(bool)],
        dotted=areas.index[areas["dotted"].to_numpy(bool)],
        # Where a dark line means a clear difference, no other line may be dark.
        border_ink=MASK_INK if maps.has("clear") else INK,
        few_areas=len(areas) < FEW_AREAS,
    )
