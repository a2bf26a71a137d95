"""A point for each place: the model against direct values, and what the adjustments do."""

from collections.abc import Iterator

from explorer import wording
from explorer.charts.description import Axis, Chart, Layer
from explorer.charts.validation.study import Study
from explorer.scales import SERIES
from explorer.wording import number


def direct_charts(study: Study) -> Iterator[Chart]:
    rows = study.validation.table("direct")
    if rows is None or (rows := study.shown(rows)).empty:
        return
    tips = [
        f"{row.name}, {wording.SHORT_GROUP_NAMES[row.group]}, {row.sex}: model {number(row.estimate)}, direct "
        f"{number(row.direct)}"
        for row in rows.itertuples()
    ]
    finding = (
        "Where few enough deaths are hidden to allow a direct life table, the model is "
        f"{number((rows['estimate'] - rows['direct']).abs().mean(), decimals=2)} "
        "years from it on average. Click a point to pick its county."
    )
    words = study.words(
        "The model against direct values",
        finding,
        "Neither is corrected for misreported race.",
        wording.mask_rule(study.answer.view),
    )
    layer = Layer("points", rows.assign(x=rows["direct"], y=rows["estimate"], tip=tips), SERIES[0][0])
    yield Chart(words, Axis("Direct, years"), Axis("Model, years"), [layer], rows, diagonal=True)


def effects_charts(study: Study) -> Iterator[Chart]:
    if (table := study.validation.table("effects")) is None or (rows := study.shown(table)).empty:
        return
    rows = rows.assign(
        correction=rows["corrected"] - rows["modelled"], calibration=rows["calibrated"] - rows["corrected"]
    )
    layers, sizes = [], []
    for index, (step, label) in enumerate(
        {"correction": "The race correction", "calibration": "Calibration to totals"}.items()
    ):
        if rows[step].abs().max() > 0:
            tips = [
                f"{row.name}, {wording.SHORT_GROUP_NAMES[row.group]}: {number(getattr(row, step), True, 2)}"
                for row in rows.itertuples()
            ]
            points = rows.assign(x=rows["modelled"], y=rows[step], tip=tips)
            layers.append(Layer("points", points, SERIES[index][0], label, SERIES[index][1]))
            sizes.append(f"{label.lower()} moves estimates by {number(rows[step].abs().mean(), decimals=2)} years")
    if layers:
        words = study.words(
            "What the adjustments do", f"On average, {' and '.join(sizes)}.", wording.mask_rule(study.answer.view)
        )
        yield Chart(words, Axis("Before any adjustment, years"), Axis("Years moved", guide=0), layers, rows)
