"""County covariates by group, smoothed and filled by the binomial model of Dwyer-Lindgren et al. (2022, 2.2)."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from estimation.core.options import COVARIATES
from estimation.core.progress import Progress, silent
from estimation.core.strata import STANDARD_AGES
from estimation.engine.axes import Shape, each, smooth
from estimation.engine.design import Design
from estimation.engine.graphs import Graph
from estimation.engine.hyperparameters import optimize
from estimation.engine.hyperpriors import Role
from estimation.engine.latent import LatentModel
from estimation.engine.likelihood import Shares
from estimation.engine.priors import Leroux
from estimation.engine.terms import local_term, shared_term
from estimation.engine.vectors import unpack
from estimation.geography.areas import counties, renamed
from estimation.geography.units import county_units
from estimation.inputs.populations.bundled import person_years_by_group
from estimation.preparation.reference import COVARIATE_GROUPS, COVARIATE_YEARS

# The effective sample for each person where no margin is published: the 2000 census's long form, then the
# five-year American Community Survey, whose margins imply about one in twenty.
SAMPLED = np.array([0.17, 0.05, 0.05])[:, None]
# Lines of the survey's table S1501 that count each group's adults. Those with a degree are two lines below.
_ADULTS = {"white": [31], "black": [34], "aian": [37], "api": [40, 43], "latino": [52]}
# Lines of table S1701 that give each group's share in poverty, with those of table B03002 that count its people.
_POOR = {"white": {21: 3}, "black": {14: 4}, "aian": {15: 5}, "api": {16: 6, 17: 7}, "latino": {20: 12}}
# A 90% margin of error is this many standard errors.
_ERRORS_IN_A_MARGIN = 1.645


class _Measured(NamedTuple):
    """A share and its effective sample size, each (county, year, group). The share is NaN where there is no figure."""

    shares: np.ndarray
    samples: np.ndarray


class _Surveyed(NamedTuple):
    """One group's share by county in the American Community Survey, its 90% margin, and the people it is of."""

    share: pd.Series
    margin: pd.Series
    people: pd.Series


def read_by_county(sources: Path, name: str, code: str = "fips") -> pd.DataFrame:
    """Read a source file, indexed by today's county codes."""
    (path,) = (sources / "covariates").glob(f"{name}.csv*")
    table = pd.read_csv(path)
    if code not in table:
        table[code] = table["state"] * 1000 + table["county"]
    table = table.assign(**{code: pd.to_numeric(table[code], errors="coerce")}).dropna(subset=code)
    return table.set_axis(table[code].astype(int).astype(str).str.zfill(5).replace(renamed()).to_numpy())


def county_graph() -> Graph:
    return Graph.from_edges(len(counties()), county_units(9999, []).edges(list(counties().index)))


def build_covariates(sources: Path, target: Path, progress: Progress = silent) -> None:
    """Write the table of covariates by year, county and group, standardized."""
    complete = read_by_county(sources, "county_complete")
    # (county, year, group, age)
    people = np.stack([person_years_by_group([year], COVARIATE_GROUPS).sum(axis=2) for year in COVARIATE_YEARS], axis=1)
    graph = county_graph()
    bachelors, poverty, foreign_born = [
        smooth_shares(shares, samples, graph, progress) for shares, samples in _measured(sources, complete, people)
    ]
    # We hold no foreign-born shares for groups other than White and Black, so they take their county's.
    foreign_born[:, :, 3:] = foreign_born[:, :, :1]

    saipe = read_by_county(sources, "saipe_pov")
    income = np.log(by_county(*(saipe["median_hh_income"][saipe["year"] == year] for year in COVARIATE_YEARS)))
    income = pd.DataFrame(income).bfill(axis=1).ffill(axis=1).to_numpy()
    density = np.log(people.sum(axis=-1)[:, :, 0] / by_county(complete["area_2010"]))
    of_whole_county = [np.broadcast_to(values[..., None], poverty.shape) for values in (income, density)]
    values = np.stack([bachelors, poverty, foreign_born, *of_whole_county], axis=-1)
    # Centered within year and group, since the model's schedule holds trends and group levels.
    values = (values - np.nanmean(values, axis=0)) / np.nanstd(values[:, :, :1], axis=0).mean(axis=0)
    codes = list(counties().index)
    index = pd.MultiIndex.from_product([COVARIATE_YEARS, codes, COVARIATE_GROUPS], names=["year", "county", "group"])
    table = pd.DataFrame(np.nan_to_num(values).swapaxes(0, 1).reshape(len(index), -1).round(2), index, COVARIATES)
    table.astype("float32").reset_index().to_parquet(target, index=False, compression="zstd", compression_level=19)


def _measured(sources: Path, complete: pd.DataFrame, people: np.ndarray) -> tuple[_Measured, _Measured, _Measured]:
    """Gather the shares with a bachelor's degree, in poverty, and born abroad. The first group is everyone."""
    older = read_by_county(sources, "cty_covariates")
    everyone = people.sum(axis=-1)
    adults = people[..., STANDARD_AGES.index(25) :].sum(axis=-1)

    bachelors = _Measured(_by_race(read_by_county(sources, "factfinder_edu"), "college"), adults * SAMPLED)
    bachelors.shares[:, :, 0] = by_county(
        older["frac_coll_plus2000"], complete["bachelors_2010"] / 100, complete["bachelors_2017"] / 100
    )
    poverty = _Measured(np.full_like(everyone, np.nan), everyone * SAMPLED)
    poverty.shares[:, :, 0] = by_county(
        older["poor_share2000"], complete["poverty_2010"] / 100, complete["poverty_2017"] / 100
    )
    foreign_born = _Measured(_by_race(read_by_county(sources, "factfinder_fb"), "fb"), everyone * SAMPLED)
    foreign_born.shares[:, COVARIATE_YEARS.index(2010), 0] = by_county(complete["foreign_born_2010"] / 100)[:, 0]

    survey = read_by_county(sources, "acs_2013_2017_by_race", "stco_code").reindex(counties().index)
    for position, group in enumerate(COVARIATE_GROUPS[1:], start=1):
        for measured, surveyed in [(bachelors, _bachelors(survey, group)), (poverty, _poverty(survey, group))]:
            measured.shares[:, -1, position] = surveyed.share
            measured.samples[:, -1, position] = _effective_sample(surveyed)
    return bachelors, poverty, foreign_born


def by_county(*series: pd.Series) -> np.ndarray:
    """Line up series by county code as the columns of one array, with NaN where there is no figure."""
    return np.column_stack(
        [pd.to_numeric(x, errors="coerce").groupby(level=0).last().reindex(counties().index) for x in series]
    )


def _by_race(table: pd.DataFrame, column: str) -> np.ndarray:
    """Arrange shares as (county, year, group). These files have White (0) and Black (1) alone."""
    shares = np.full((len(counties()), len(COVARIATE_YEARS), len(COVARIATE_GROUPS)), np.nan)
    for race in (0, 1):
        rows = table[table["race"] == race]
        shares[:, :, 1 + race] = by_county(*(rows[column][rows["year"] == year] for year in COVARIATE_YEARS))
    return shares


def _bachelors(survey: pd.DataFrame, group: str) -> _Surveyed:
    """Add up a group's lines. Their variances add, as in the paper."""

    def column(line: int, kind: str) -> pd.Series:
        return survey[f"S1501_C01_{line:03d}{kind}"].fillna(0)

    adults = sum(column(line, "E") for line in _ADULTS[group])
    graduates = sum(column(line + 2, "E") for line in _ADULTS[group])
    margin = sum(column(line + 2, "M") ** 2 for line in _ADULTS[group]) ** 0.5
    return _Surveyed(graduates / adults, margin / adults, adults)


def _poverty(survey: pd.DataFrame, group: str) -> _Surveyed:
    """Average a group's lines, weighted by their people."""
    parts = [
        _Surveyed(
            share=survey[f"S1701_C03_{line:03d}E"] / 100,
            margin=survey[f"S1701_C03_{line:03d}M"] / 100,
            people=survey[f"B03002_{people_line:03d}E"],
        )
        for line, people_line in _POOR[group].items()
    ]
    people = sum(part.people.where(part.share.notna(), 0) for part in parts)
    poor = sum((part.share * part.people).fillna(0) for part in parts)
    margin = sum((part.margin * part.people).fillna(0) ** 2 for part in parts) ** 0.5
    return _Surveyed(poor / people, margin / people, people)


def _effective_sample(surveyed: _Surveyed) -> pd.Series:
    """Compute p (1 − p) / Var(p), and no more than the people.

    As in the paper, p = (share + ε / 2) / (1 + ε) for the least positive share ε, which keeps 0 and 1 in play.
    """
    half = surveyed.share[surveyed.share > 0].min() / 2
    inside = (surveyed.share + half) / (1 + 2 * half)
    return np.minimum(inside * (1 - inside) / (surveyed.margin / _ERRORS_IN_A_MARGIN) ** 2, surveyed.people)


def smooth_shares(shares: np.ndarray, samples: np.ndarray, graph: Graph, progress: Progress = silent) -> np.ndarray:
    """Find the posterior mode of the share in every (area, year, group), given some measured with these sample sizes.

    The paper's model is logit p[j,t,r] = β0 + γ1[j] + γ2[j,t,r] + γ3[j,t] + γ4[r], for county j, year t and group r.
    Here Leroux priors stand for its BYM2 and AR1, and each year has a level too.
    """
    areas, years, groups = shares.shape
    shape = Shape(areas, years, groups, sexes=1, ages=1)
    terms = (
        shared_term("intercept", shape, sd=10.0),
        shared_term("group", shape, group=each(groups), sd=1.0),
        shared_term("year", shape, period=each(years), sd=1.0),
        local_term("county", shape, area=Leroux(graph, "county.area_rho")),
        local_term("county_year", shape, period=smooth(np.eye(years), "county_year.period_rho")),
        local_term("county_group", shape, period=smooth(np.eye(years), "county_group.period_rho"), group=each(groups)),
    )
    design = Design(terms, np.ones((*shares.shape, 1)))
    start = {
        name: np.asarray(-1.5 if role is Role.LOG_SD else 2.0)
        for term in terms
        for name, role, _ in term.hyperparameters()
    }
    cell = np.flatnonzero(np.isfinite(shares) & np.isfinite(samples) & (samples > 0))
    observations = {"shares": Shares(cell, shares.ravel()[cell].clip(0, 1), samples.ravel()[cell])}
    means = {"intercept": np.asarray(logit(np.nanmean(shares)))}
    model = LatentModel(design, means, design.hyperpriors(), start, observations)
    optimum = optimize(model, np.random.default_rng(0), progress)
    if not optimum.converged:
        raise RuntimeError("A covariate's model did not converge.")
    return expit(np.array(model.log_rates(unpack(design, optimum.mode.point.x)))[..., 0, 0])
