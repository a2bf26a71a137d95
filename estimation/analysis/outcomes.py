"""The outcomes that a view can be of. Each is a function from death rates and people to a number.

The function is applied to the mean rates for the estimate, and to each draw of them for the interval. Regions, gaps,
changes, ranks, masks, figures and the app then work from its entry in `OUTCOMES`, and from nothing else.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from estimation.analysis.mortality import Mortality
from estimation.analysis.sources import LifeExpectancyTables, Source, WorkingAgeTables
from estimation.core.strata import ALL_AGES, STANDARD_AGES, Band
from estimation.lifetables.table import life_expectancies
from estimation.lifetables.working_age import working_age_rate


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """How one outcome is computed, masked and put in words.

    Attributes
    ----------
    function
        Takes a `Mortality` and the view's age, and returns (draw, place) values.
    noun
        Its name within a sentence, such as ``life expectancy``.
    definition
        What it is, for the command line's help.
    unit
        The words that follow a value.
    higher_is_better
        Decides the colors of a map, and whether a gap is said to have gained or to have risen.
    decimals
        How many are printed in sentences and legends.
    ages
        Those whose deaths it rests on.
    has_age
        Whether a view may choose the age at which it starts.
    is_life_span
        Whether it is the years that a person has left to live, which are "lost" and "gained".
    is_masked_by_own_interval
        The mask's limit on width is in years, so by default an outcome is masked where life expectancy is.
    article, title, legend, heading, footnote
        Optional: the word before `noun`; a longer name for titles; the label of a map's scale; the heading of a
        table's column; and a sentence for the foot of every figure.
    stored
        The tables in which runs keep it. With none, it is computed from a run's draws of rates.
    """

    function: Callable[[Mortality, int], np.ndarray]
    noun: str
    definition: str
    unit: str
    higher_is_better: bool
    decimals: int = 1
    ages: Band = ALL_AGES
    has_age: bool = False
    is_life_span: bool = False
    is_masked_by_own_interval: bool = False
    article: str = "the"
    title: str = ""
    legend: str = ""
    heading: str = "Estimate"
    footnote: str = ""
    stored: Source | None = None

    @property
    def step(self) -> float:
        """The smallest difference that is printed."""
        return 10.0**-self.decimals


def _life_expectancy(mortality: Mortality, age: int) -> np.ndarray:
    at_every_age = life_expectancies(STANDARD_AGES, mortality.rates, mortality.years_lived)
    return at_every_age[..., STANDARD_AGES.index(age)]


LIFE_EXPECTANCY = "life-expectancy"

# By the name that `--outcome` takes.
OUTCOMES = {
    LIFE_EXPECTANCY: Outcome(
        function=_life_expectancy,
        noun="life expectancy",
        definition="the years left to live at --age",
        unit="years",
        higher_is_better=True,
        has_age=True,
        is_life_span=True,
        is_masked_by_own_interval=True,
        article="",
        heading="Years",
        stored=LifeExpectancyTables(),
    ),
    "working-age": Outcome(
        function=lambda mortality, _: working_age_rate(mortality.rates),
        noun="death rate at 25–64",
        definition="the age-standardised death rate at 25-64",
        unit="deaths per 100,000",
        higher_is_better=False,
        ages=Band(25, 65),
        title="death rate at ages 25–64",
        legend="Deaths a year per 100,000",
        heading="Rate",
        footnote="Rates are yearly, and standardised to the ages of the US in 2000.",
        stored=WorkingAgeTables(),
    ),
}
