"""The joint model's state coefficients, and the correlations between its subpopulations, over time."""

import numpy as np
import pandas as pd

from estimation.analysis.queries import Answer
from estimation.core.errors import InputError
from estimation.core.fits import JointFit, JointStateFit
from estimation.core.strata import Period
from estimation.geography.areas import names
from estimation.store.store import Store
from explorer.figures.charts.description import Axis, Chart, Layer
from explorer.figures.scales import SERIES
from explorer.text import wording
from explorer.text.wording import Words

_LABELS = wording.SEX_NAMES | wording.SHORT_GROUP_NAMES
# Each component has a slot of its own along the axis, in which time runs from left to right.
_SLOT = 0.7


def _record(answer: Answer) -> tuple[str, JointStateFit]:
    """The view's state, or the run's first; and where sexes were fitted apart, the view's sex, or the first."""
    info, view = answer.runs[0].info, answer.view
    if info.settings.model != "joint":
        raise InputError("Only the joint model has these coefficients.", "Name a run made with --model joint.")
    fits = {key.sexes: fit for key, fit in info.fits.items() if isinstance(fit, JointFit)}
    sexes = (str(view.sex),) if (view.sex,) in fits else list(fits)[-1]
    states = fits[sexes].states
    state = str(view.state) if view.state in states else next(iter(states))
    return " · ".join([names()[state], *[_LABELS[sexes[0]]] * (len(sexes) == 1)]), states[state]


def _chart(
    answer: Answer, words: tuple[str, str, str], quantiles: np.ndarray, labels: dict[int, str], y: Axis
) -> Chart:
    """`quantiles` is (lower, median and upper; period; component; series)."""
    periods, components = answer.runs[0].info.periods, range(quantiles.shape[2])
    middles = np.array([Period.parse(period).middle for period in periods])
    layers, tables = [], []
    for order, (series, label) in enumerate(labels.items()):
        colour, marker = SERIES[order % len(SERIES)]
        within = (
            (middles - middles.mean()) / np.ptp(middles)
            if len(periods) > 1
            else np.array([(order + 0.5) / len(labels) - 0.5]) / 2
        )
        for component in components:
            lower, median, upper = quantiles[:, :, component, series]
            rows = pd.DataFrame(
                {
                    "series": label,
                    "component": component + 1,
                    "period": periods,
                    "median": median,
                    "lower": lower,
                    "upper": upper,
                }
            )
            tips = [
                f"{label}, {row.period}: {row.median:.2f} ({row.lower:.2f} to {row.upper:.2f})"
                for row in rows.itertuples()
            ]
            x = component + _SLOT * within
            limits = pd.DataFrame({"x": x, "x2": x, "y": lower, "y2": upper})
            points = pd.DataFrame({"x": x, "y": median, "tip": tips, "size": 6})
            layers += [
                Layer("band" if len(periods) > 2 else "segments", limits, colour),
                Layer("line", points, colour, label, marker),
            ]
            layers.append(Layer("points", points, colour, marker=marker))
            tables.append(rows)
    span = wording.years(f"{periods[0][:4]}-{periods[-1][-4:]}")
    x_axis = Axis(
        f"Within each, {span}",
        ticks={index: f"Curve {index + 1}" for index in components},
        bounds=(-0.5, len(components) - 0.5),
    )
    title, subtitle, finding = words
    whole = Words(wording.warning_prefix(answer.runs) + title, subtitle, finding, [wording.source_sentence(answer)])
    return Chart(whole, x_axis, y, layers, pd.concat(tables, ignore_index=True))


def coefficients(store: Store, answer: Answer) -> Chart:
    where, record = _record(answer)
    values = np.array(record.coefficients)
    # The first curve's coefficient is far larger than the rest.
    values -= values[1].mean(axis=(0, 2))[:, None]
    finding = (
        "The state's weight on each curve of death rates by age, with 95% intervals. Curve 1 is the overall level: a "
        "higher weight means fewer deaths."
    )
    labels = dict(enumerate(_LABELS[name] for name in record.subpopulations))
    return _chart(
        answer,
        ("The joint model's state coefficients", where, finding),
        values,
        labels,
        Axis("Less the curve's mean", guide=0),
    )


def correlations(store: Store, answer: Answer) -> Chart:
    where, record = _record(answer)
    if record.correlations is None:
        raise InputError(
            "This run's coefficients are not correlated.", "Fit two sexes or groups with the default preset."
        )
    people = record.subpopulations
    own = answer.view.group if answer.view.group in people else people[0]
    pairs = [(people[low], people[high]) for high, low in zip(*np.tril_indices(len(people), -1), strict=True)]
    labels = {index: " with ".join(_LABELS[name] for name in pair) for index, pair in enumerate(pairs) if own in pair}
    finding = (
        "Near 1, a county that departs from its state for one population does so for the other too. Intervals are 95%."
    )
    axis = Axis("Correlation", guide=0, bounds=(-1.05, 1.05))
    return _chart(
        answer, ("The joint model's correlations", where, finding), np.array(record.correlations), labels, axis
    )


def joint_charts(store: Store, answer: Answer) -> list[Chart]:
    """Those that the answer's run has."""
    if answer.runs[0].info.settings.model != "joint":
        return []
    return [coefficients(store, answer), *([correlations(store, answer)] if _record(answer)[1].correlations else [])]
