"""Charts of a stored validation. Each says in a sentence what it shows."""

from explorer.figures.charts.description import Chart
from explorer.figures.charts.validation.places import direct_charts, effects_charts
from explorer.figures.charts.validation.predictive import quantiles_charts, totals_charts
from explorer.figures.charts.validation.sensitivity import sensitivity_charts
from explorer.figures.charts.validation.shrinking import shrinking_charts
from explorer.figures.charts.validation.study import Study


def validation_charts(study: Study) -> list[Chart]:
    makers = [shrinking_charts, direct_charts, quantiles_charts, totals_charts, effects_charts, sensitivity_charts]
    return [chart for make in makers for chart in make(study)]
