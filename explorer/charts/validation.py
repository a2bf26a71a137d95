"""Charts of a stored validation. Each says in a sentence what it shows."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from estimation.analysis.queries import Answer, query
from estimation.errors import counted
from estimation.geography.areas import names
from estimation.store.store import Store
from estimation.store.tables import Tables
from estimation.strata import GROUP_NAMES
from estimation.validation.results import papers_scores, shrink_scores
from explorer import wording
from explorer.charts.description import AXIS_PIXELS, ROW_PIXELS, Axis, Chart, Layer, log_axis, rows_axis
from explorer.scales import GREY, INK, SERIES
from explorer.wording import Words, number

_MODELS = {
    "default": "Life Atlas",
    "published": "The paper's model, on our counts",
    "no-covariates": "Without covariates",
}
_PAPER = "As published (other data and protocol)"
_PAPER_NOTE = (
    "Published figures: Dwyer-Lindgren et al. (The Lancet, 2022), table 3.7, for single years with no counts hidden. "
    "Ours pool years, so errors at the same size are not alike."
)


class ValidationCharts:
    """For the group of the answer's view, where a chart is by group. Places are masked as in that view."""

    def __init__(self, store: Store, validation: Tables, answer: Answer) -> None:
        self._store, self._validation, self._answer = store, validation, answer
        groups = validation.about["groups"]
        self._group = answer.view.group if answer.view.group in groups else None
        self._who = GROUP_NAMES[self._group] if self._group else "Every group tested"

    def _words(self, title: str, finding: str, *notes: str, who: str = "") -> Words:
        about = self._validation.about
        span = wording.years(f"{about['periods'][0][:4]}-{about['periods'][-1][-4:]}")
        subtitle = f"{wording.places(about['states'])}, {span} · {who or self._who}"
        source = f"Source: tests of Life Atlas's spatial model on {self._answer.runs[0].about['citations']['source']}."
        prefix = "Simulated data: " * about["simulated"]
        return Words(prefix + title, subtitle, finding, [" ".join(notes), source])

    def all(self) -> Iterator[Chart]:
        makers = [self._shrinking, self._direct, self._quantiles, self._totals, self._effects, self._sensitivity]
        for make in makers:
            yield from make()

    def _shrinking(self) -> Iterator[Chart]:
        ours = shrink_scores(self._validation, by_group=self._group is not None)
        if ours is None or (self._group and not (ours := ours[ours["group"] == self._group]).size):
            return
        paper = papers_scores().loc[lambda rows: rows["size"] >= ours["size"].min()]
        paper = paper[paper["group"] == (self._group or "each")]
        main = ours[ours["model"] == ("default" if (ours["model"] == "default").any() else ours["model"].iloc[0])]
        (smallest, largest), counties = (main.iloc[[0, -1]].itertuples(), int(main["counties"].max()))
        findings = {
            "coverage": f"We shrank {counted(counties, 'large county', 'large counties')}, hid small counts as WONDER "
            f"does, and refitted. The 95% intervals held the truth {main['coverage'].min():.0%} to "
            f"{main['coverage'].max():.0%} of the time.",
            "mean_absolute_error": f"Estimates missed by {number(smallest.mean_absolute_error)} years on average for "
            f"{smallest.size:,} people, and by {number(largest.mean_absolute_error)} for {largest.size:,}.",
            "mean_error": "At any size, estimates were on average too high or too low by "
            f"{number(main['mean_error'].abs().max(), decimals=2)} years at most.",
        }
        plots = [
            ("coverage", "How often intervals hold the truth", Axis("Percent", guide=95), 100),
            ("mean_absolute_error", "Typical error", Axis("Years", guide=0), 1),
            ("mean_error", "Bias", Axis("Estimate less truth, years", guide=0), 1),
        ]
        for column, title, axis, factor in plots:
            series = [
                (_MODELS[name], own, dict(zip(("colour", "marker"), SERIES[list(_MODELS).index(name)], strict=True)))
                for name, own in ours.groupby("model")
            ]
            layers = []
            for label, rows, style in [*series, (_PAPER, paper, {"colour": GREY, "dashed": True})]:
                y = rows[column] * factor
                tips = [f"{label}, {size:,} people: {value:.2f}" for size, value in zip(rows["size"], y, strict=True)]
                points = pd.DataFrame({"x": rows["size"], "y": y, "tip": tips})
                layers += [Layer("line", points, label=label, **style), Layer("points", points, **style)]  # type: ignore[arg-type]
            words = self._words(
                title, findings[column], f"The truth is from areas with {self._validation.about['rule']}.", _PAPER_NOTE
            )
            yield Chart(words, log_axis("People in the group"), axis, layers, ours)

    def _shown(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Those of the view's period and group that its masks let through."""
        view, kept = self._answer.view, []
        rows = rows[(rows["period"] == view.period) & (rows["group"] == (self._group or rows["group"]))]
        for (group, sex), own in rows.groupby(["group", "sex"]):
            shown = query(self._store, replace(view, group=group, sex=sex)).shown
            kept.append(own.join(shown[["name", "population"]], on="area", how="inner"))
        return pd.concat(kept, ignore_index=True) if kept else rows.assign(name="", population=0.0)

    def _direct(self) -> Iterator[Chart]:
        rows = self._validation.table("direct")
        if rows is None or (rows := self._shown(rows)).empty:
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
        words = self._words(
            "The model against direct values",
            finding,
            "Neither is corrected for misreported race.",
            wording.mask_rule(self._answer.view),
        )
        layer = Layer("points", rows.assign(x=rows["direct"], y=rows["estimate"], tip=tips), SERIES[0][0])
        yield Chart(words, Axis("Direct, years"), Axis("Model, years"), [layer], rows, diagonal=True)

    def _quantiles(self) -> Iterator[Chart]:
        if (rows := self._validation.table("quantiles")) is None:
            return
        finding = (
            f"{rows['share'].iloc[1:-1].sum():.0%} of the death counts lie inside the middle 95% of counts simulated "
            "from "
            "the fit. Tall bars at the ends would mean that the model is too sure; a hump is usual, as it has seen "
            "these counts."
        )
        bars = pd.DataFrame(
            {"x": 100 * rows["start"], "x2": 100 * rows["end"] - 0.3, "y": 0, "y2": 100 * rows["share"]}
        )
        words = self._words("Each count against simulated ones", finding, who="All rows")
        x, y = Axis("Percentile among the simulated counts"), Axis("Percent of counts", guide=100 / len(rows))
        yield Chart(words, x, y, [Layer("bars", bars, SERIES[0][0])], rows)

    def _totals(self) -> Iterator[Chart]:
        rows = self._validation.table("totals")
        if rows is None or rows.empty:
            return
        rows = rows.assign(width=rows["upper"] - rows["lower"]).sort_values("width", ignore_index=True)
        percent, inside = (
            100 * (rows[["observed", "lower", "upper"]] - 1),
            rows["observed"].between(rows["lower"], rows["upper"]),
        )
        tips = rows["area"].map(names()) + ", " + rows["sex"] + ", " + rows["period"]
        layers = [
            Layer("band", pd.DataFrame({"x": rows.index, "y": percent["lower"], "y2": percent["upper"]}), SERIES[0][0]),
            Layer(
                "points",
                pd.DataFrame({"x": rows.index, "y": percent["observed"], "tip": tips, "size": 5, "area": rows["area"]}),
            ),
        ]
        finding = (
            f"{inside.sum()} of {len(rows)} totals, by state and sex, lie inside the band of 95% of simulated totals."
        )
        words = self._words(
            "State totals against simulated ones", finding, "Totals are of counts of ten or more.", who="All rows"
        )
        x = Axis("States by sex, from the most deaths to the fewest", ticks={})
        yield Chart(words, x, Axis("Percent from the simulated median", guide=0), layers, rows.drop(columns="width"))

    def _effects(self) -> Iterator[Chart]:
        if (table := self._validation.table("effects")) is None or (rows := self._shown(table)).empty:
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
            words = self._words(
                "What the adjustments do", f"On average, {' and '.join(sizes)}.", wording.mask_rule(self._answer.view)
            )
            yield Chart(words, Axis("Before any adjustment, years"), Axis("Years moved", guide=0), layers, rows)

    def _sensitivity(self) -> Iterator[Chart]:
        if (table := self._validation.table("sensitivity")) is None:
            return
        table = table[table["group"] == (self._group or table["group"])]
        ends = {"lowest": "min", "lower": "min", "upper": "max", "highest": "max"}
        rows = table.groupby("prior", sort=False).agg(ends).reset_index()
        y, worst = -np.arange(len(rows)), rows[["lowest", "highest"]].abs().max(axis=1)
        layers = [
            Layer(
                "segments",
                pd.DataFrame({"x": rows["lowest"], "x2": rows["highest"], "y": y, "y2": y}),
                GREY,
                "98% of people",
            ),
            Layer(
                "bars",
                pd.DataFrame({"x": rows["lower"], "x2": rows["upper"], "y": y - 0.3, "y2": y + 0.3}),
                INK,
                "Half of people",
            ),
        ]
        where = wording.places(table["area"].unique().tolist())
        finding = (
            f"Under {len(rows)} other starting assumptions about how much places differ, the estimates for 98% of the "
            f"people of {where} move by {number(worst.max(), decimals=2)} years at most."
        )
        words = self._words(
            "Sensitivity to the priors", finding, "The priors are those of Dwyer-Lindgren et al. (2022)."
        )
        yield Chart(
            words,
            Axis("Years moved", guide=0),
            rows_axis(rows["prior"].tolist()),
            layers,
            table,
            AXIS_PIXELS + ROW_PIXELS * len(rows),
        )


def agreement(answer: Answer, published: pd.Series, source: str) -> Chart | None:
    rows = answer.shown.join(published.rename("published"), how="inner").dropna(subset="published")
    if len(rows) < 3:
        return None
    difference = rows["estimate"] - rows["published"]
    finding = (
        f"In {len(rows):,} counties the two correlate at {rows['estimate'].corr(rows['published']):.2f}. Ours are "
        f"{number(abs(difference.mean()))} years {'higher' if difference.mean() > 0 else 'lower'} on average, and a "
        "typical "
        f"county differs by {number(difference.abs().median())}. Check that the years and the group match."
    )
    tips = [f"{row.name}: ours {number(row.estimate)}, theirs {number(row.published)}" for row in rows.itertuples()]
    rows = rows.rename_axis("area").reset_index()
    layer = Layer("points", rows.assign(x=rows["published"], y=rows["estimate"], tip=tips), SERIES[0][0])
    words = Words(
        wording.title(answer, "Against a published file"),
        f"{wording.subtitle(answer)} · {source}",
        finding,
        wording.footnotes(answer),
    )
    return Chart(words, Axis("Published, years"), Axis("Life Atlas, years"), [layer], rows, 380, diagonal=True)
