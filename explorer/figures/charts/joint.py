"""The joint model's state coefficients, and the correlations between its subpopulations, over time."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from estimation.analysis.queries import Answer
from estimation.core.errors import InputError
from estimation.core.fits import JointFit, JointStateFit
from estimation.geography.areas import names
from estimation.store.store import Store
from explorer.figures.charts.description import Axis, Chart, Layer, middles_of, span_of, upright_intervals
from explorer.figures.scales import SERIES
from explorer.text import wording
from explorer.text.wording import Words

_LABELS = wording.SEX_NAMES | wording.SHORT_GROUP_NAMES
# Each component has a slot of its own along the axis, in which time runs from left to right.
_SLOT = 0.7


def _state_fit(answer: Answer) -> tuple[str, JointStateFit]:
    """Find the fit of one state, with a subtitle that says whose it is.

    It is the view's state, or else the run's first. Where sexes were fitted apart, it is the view's sex, or the last.
    """
    info = answer.runs[0].info
    view = answer.view
    if info.settings.model != "joint":
        raise InputError("Only the joint model has these coefficients.", "Name a run made with --model joint.")
    fits = {key.sexes: fit for key, fit in info.fits.items() if isinstance(fit, JointFit)}
    sexes = (str(view.sex),) if (view.sex,) in fits else list(fits)[-1]
    states = fits[sexes].states
    state = str(view.state) if view.state in states else next(iter(states))
    subtitle = names()[state]
    if len(sexes) == 1:
        subtitle += f" · {_LABELS[sexes[0]]}"
    return subtitle, states[state]


def _words(answer: Answer, title: str, subtitle: str, finding: str) -> Words:
    return Words(wording.warning_prefix(answer.runs) + title, subtitle, finding, [wording.source_sentence(answer)])


def _places_in_slot(periods: Sequence[str], order: int, series_count: int) -> np.ndarray:
    """Spread periods from -0.5 to 0.5. With only one period, the series stand side by side."""
    if len(periods) == 1:
        return np.array([(order + 0.5) / series_count - 0.5]) / 2
    middles = np.array(middles_of(periods))
    return (middles - middles.mean()) / np.ptp(middles)


def _chart(words: Words, periods: Sequence[str], quantiles: np.ndarray, labels: dict[int, str], y_axis: Axis) -> Chart:
    """`quantiles` has the axes (lower, median and upper; period; component; series). `labels` picks the series."""
    components = range(quantiles.shape[2])
    layers = []
    tables = []
    for order, (series, label) in enumerate(labels.items()):
        color, marker = SERIES[order % len(SERIES)]
        for component in components:
            lower, median, upper = quantiles[:, :, component, series]
            whose = {"series": label, "component": component + 1, "period": periods}
            rows = pd.DataFrame(whose | {"median": median, "lower": lower, "upper": upper})
            tables.append(rows)
            tips = [
                f"{label}, {row.period}: {row.median:.2f} ({row.lower:.2f} to {row.upper:.2f})"
                for row in rows.itertuples()
            ]
            x = component + _SLOT * _places_in_slot(periods, order, len(labels))
            points = pd.DataFrame({"x": x, "y": median, "tip": tips, "size": 6})
            layers.append(Layer("band" if len(periods) > 2 else "segments", upright_intervals(x, lower, upper), color))
            layers.append(Layer("line", points, color, label, marker))
            layers.append(Layer("points", points, color, marker=marker))
    ticks: dict[float, str] = {component: f"Curve {component + 1}" for component in components}
    x_axis = Axis(f"Within each, {span_of(periods)}", ticks=ticks, bounds=(-0.5, len(components) - 0.5))
    return Chart(words, x_axis, y_axis, layers, pd.concat(tables, ignore_index=True))


def coefficients(store: Store, answer: Answer) -> Chart:
    subtitle, fit = _state_fit(answer)
    quantiles = np.array(fit.coefficients)
    # The first curve's coefficient is far larger than the rest, so each is shown less the mean of its medians.
    quantiles -= quantiles[1].mean(axis=(0, 2))[:, None]
    finding = (
        "The state's weight on each curve of death rates by age, with 95% intervals. Curve 1 is the overall level: a "
        "higher weight means fewer deaths."
    )
    words = _words(answer, "The joint model's state coefficients", subtitle, finding)
    labels = {index: _LABELS[name] for index, name in enumerate(fit.subpopulations)}
    return _chart(words, answer.runs[0].info.periods, quantiles, labels, Axis("Less the curve's mean", guide=0))


def correlations(store: Store, answer: Answer) -> Chart:
    """Chart the correlations of the view's group, or else of the first subpopulation, with each of the others."""
    subtitle, fit = _state_fit(answer)
    if fit.correlations is None:
        raise InputError(
            "This run's coefficients are not correlated.", "Fit two sexes or groups with the default preset."
        )
    people = fit.subpopulations
    chosen = answer.view.group if answer.view.group in people else people[0]
    # Pairs are stored in the order of a matrix's lower triangle, row by row.
    pairs = [(people[column], people[row]) for row in range(len(people)) for column in range(row)]
    labels = {
        index: f"{_LABELS[first]} with {_LABELS[second]}"
        for index, (first, second) in enumerate(pairs)
        if chosen in (first, second)
    }
    finding = (
        "Near 1, a county that departs from its state for one population does so for the other too. Intervals are 95%."
    )
    words = _words(answer, "The joint model's correlations", subtitle, finding)
    y_axis = Axis("Correlation", guide=0, bounds=(-1.05, 1.05))
    return _chart(words, answer.runs[0].info.periods, np.array(fit.correlations), labels, y_axis)


def joint_charts(store: Store, answer: Answer) -> list[Chart]:
    """Make those of the two charts that the answer's run has."""
    if answer.runs[0].info.settings.model != "joint":
        return []
    charts = [coefficients(store, answer)]
    _, fit = _state_fit(answer)
    if fit.correlations:
        charts.append(correlations(store, answer))
    return charts
