"""The kinds of figure that a view can be drawn as, for the app, the command line and reports."""

from collections.abc import Callable
from typing import Literal

from estimation.analysis.queries import Answer
from estimation.store.store import Store
from explorer.figures.charts.change import against_versus, arrows
from explorer.figures.charts.description import Chart
from explorer.figures.charts.joint import coefficients, correlations
from explorer.figures.maps.description import Maps, maps_by_group, one_map, width_map
from explorer.figures.maps.recovery import recovery_map

Figure = Maps | Chart
Kind = Literal["map", "groups", "width", "arrows", "changes", "recovery"]
JointKind = Literal["coefficients", "correlations"]
# Each describes a figure of an answer, or raises an InputError that says why the view does not suit it.
KINDS: dict[str, Callable[[Store, Answer], Figure]] = {
    "map": one_map,
    "groups": maps_by_group,
    "arrows": arrows,
    "changes": against_versus,
    "width": width_map,
    "recovery": recovery_map,
}
# These are for a run of the joint model alone.
JOINT_KINDS: dict[str, Callable[[Store, Answer], Figure]] = {"coefficients": coefficients, "correlations": correlations}
