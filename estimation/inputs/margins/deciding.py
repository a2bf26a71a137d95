"""Whether some files are margins, or simply a table by age for each period."""

from itertools import combinations

import pandas as pd

from estimation.core.strata import BOTH, FEWEST_BANDS, OPEN, SEXES, UNKNOWN_PERIOD, YOUNGEST_OPEN, Band, gaps
from estimation.geography.areas import levels_of
from estimation.inputs.rows.source import AGES, CENSUS_DEATHS, Source, bands_of, is_unassigned
from estimation.inputs.rows.spans import SPAN, Span, spans_of, with_months

_WIDEST_IN_A_TABLE = 20
# Exports often lack counties' youngest ages, which a fit then takes from their state.
_NEEDED_AGES = Band(5, OPEN)


def are_margins(sources: list[Source]) -> bool:
    """Say whether the counties' rows tell of years, or parts of years, that their tables by age do not set apart.

    The Census Bureau's estimates do not count. Nor are a county's tables by group ever margins, since the yearly
    model would lose the groups.
    """
    kinds = [_kinds_of_county_rows(source) for source in sources if source.layout != CENSUS_DEATHS]
    if not kinds:
        return False
    rows = pd.concat(kinds)
    if tables_of(rows[~rows["is_everyone"]]):
        return False
    rows = rows[rows["is_everyone"]]
    spans = set(spans_of(rows))
    tables = tables_of(rows)
    if not tables:
        # Narrow bands alone are a table that still lacks some ages.
        has_sums = any(not is_narrow(band) or band == Band(YOUNGEST_OPEN, OPEN) for band in bands_of(rows))
        return has_sums and len(spans) > 1
    shortest = [table for table in tables if not any(_holds(table, other) for other in tables if other != table)]
    if any(first.period.overlaps(second.period) for first, second in combinations(shortest, 2)):
        return True
    for span in spans.difference(shortest):
        parts = [table for table in shortest if _holds(span, table)]
        if sum(len(part.months) for part in parts) < len(span.months):
            return True
        if span in tables and any(_detail(tables[part]) < _detail(tables[span]) for part in parts):
            return True
    return False


def tables_of(rows: pd.DataFrame) -> dict[Span, set[str]]:
    """Find the whole years for which the rows are a table by age, each with the sexes that have one."""
    tables: dict[Span, set[str]] = {}
    for (*months, sex), alike in rows[[*SPAN, *AGES, "sex"]].drop_duplicates().groupby([*SPAN, "sex"]):
        span = Span(*map(int, months))
        narrow = list(filter(is_narrow, bands_of(alike)))
        if span.is_whole_years and len(narrow) >= FEWEST_BANDS and not _lacks_ages(narrow):
            tables.setdefault(span, set()).add(sex)
    return tables


def is_narrow(band: Band) -> bool:
    """Say whether a life table could have this band."""
    return band.end - band.start <= _WIDEST_IN_A_TABLE or band.start >= YOUNGEST_OPEN


def _lacks_ages(bands: list[Band]) -> bool:
    return any(gap.overlaps(_NEEDED_AGES) for gap in gaps(bands))


def _kinds_of_county_rows(source: Source) -> pd.DataFrame:
    rows = source.rows
    is_county = (levels_of(rows["area"]) == "county") & (rows["area"] != "")
    kept = is_county & ~is_unassigned(rows) & (rows["first_year"] != UNKNOWN_PERIOD.first)
    rows = with_months(rows).assign(is_everyone=rows["group"] == "all")
    return rows.loc[kept, [*SPAN, *AGES, "sex", "is_everyone"]].drop_duplicates()


def _holds(span: Span, other: Span) -> bool:
    return span.months.start <= other.months.start and other.months.stop <= span.months.stop


def _detail(sexes: set[str]) -> int:
    """Rank each sex apart above both together, and both together above one alone."""
    return 2 if sexes >= set(SEXES) else int(BOTH in sexes)
