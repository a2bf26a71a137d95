"""The tables of a coded run, and the views that show them as any run's.

`stored_strata` has a row for each group, year and unit, in that order, and a column for each sex and age. Keys then
take almost no room, and a column's values are alike enough to need few bits. Both sexes' rates are pooled on reading.
"""

from typing import Final, Literal

from estimation.core.strata import BOTH, SEXES, STANDARD_AGES
from estimation.store.packing import LOWEST_LOG, STEPS_PER_LOG, STEPS_PER_LOG_PEOPLE

WORKING_AGE: Final = "working_age"
Quantity = int | Literal["working_age"]
"""Life expectancy at an age, or the death rate at 25-64."""
ENDS = ("estimate", "lower", "upper")
ALL_SEXES = (*SEXES, BOTH)
SHARED = ""
"""The `state` under which the table `code` has what all states share."""
_KEYS = 'area, period, "group"'


def column(name: str, sex: str, quantity: Quantity) -> str:
    """Name the column of `mx`, `ax`, `person_years` or one of `ENDS`."""
    return f"{name}_{sex}_{quantity}"


def views(limit_ages: tuple[int, ...]) -> str:
    """Write the SQL that makes `strata`, `rates`, `limits` and `working_age`."""
    rates = []
    limits = []
    working_age = []
    for sex in ALL_SEXES:
        of_sex = f"SELECT {_KEYS}, '{sex}' AS sex"
        rates.append(f"{of_sex}, {_rates(sex)}")
        ends = ", ".join(f"{_by_age(end, sex, limit_ages)} AS {end}" for end in ENDS)
        limits.append(f"{of_sex}, unnest({list(limit_ages)})::UTINYINT AS age, {ends} FROM stored_strata")
        ends = ", ".join(f"{column(end, sex, WORKING_AGE)}::FLOAT AS {end}" for end in ENDS)
        working_age.append(f"{of_sex}, {ends} FROM stored_strata")
    return f"""
        CREATE VIEW strata AS SELECT {_KEYS}, population, flags, own_counts FROM stored_strata;
        CREATE VIEW rates AS {" UNION ALL ".join(rates)};
        CREATE VIEW limits AS {" UNION ALL ".join(limits)};
        CREATE VIEW working_age AS {" UNION ALL ".join(working_age)};
    """


def _by_age(name: str, sex: str, ages: tuple[int, ...] = STANDARD_AGES) -> str:
    return f"unnest([{', '.join(column(name, sex, age) for age in ages)}])"


def _rates(sex: str) -> str:
    """Give `age`, `mx`, `ax` and `person_years`, pooled as `estimation.lifetables.pooling.pooled` does it."""
    parts = SEXES if sex == BOTH else (sex,)
    columns = [f"unnest({list(STANDARD_AGES)})::UTINYINT AS age", f"{_by_age('ax', sex)} / 1000 AS ax"]
    for part in parts:
        columns.append(f"exp({LOWEST_LOG} + {_by_age('mx', part)} / {STEPS_PER_LOG}) AS mx_{part}")
        columns.append(f"exp({_by_age('person_years', part)} / {STEPS_PER_LOG_PEOPLE}) - 1 AS people_{part}")
    weights = {part: f"greatest(people_{part}, 1e-4)" for part in parts}
    deaths = " + ".join(f"mx_{part} * {weight}" for part, weight in weights.items())
    people = " + ".join(f"people_{part}" for part in parts)
    return f"""
        age, ({deaths}) / ({" + ".join(weights.values())}) AS mx, ax, ({people})::FLOAT AS person_years
        FROM (SELECT {_KEYS}, {", ".join(columns)} FROM stored_strata)
    """
