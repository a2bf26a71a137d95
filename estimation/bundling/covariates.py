"""County covariates by group, smoothed and filled by the binomial model of Dwyer-Lindgren et al. (2022, 2.2)."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from estimation.core.options import COVARIATES
from estimation.core.progress import Progress, silent
from estimation.core.strata import STANDARD_AGES
from estimation.engine.design import Design
from estimation.engine.hyperparameters import optimise
from estimation.engine.latent import LatentModel
from estimation.engine.likelihood import Shares
from estimation.engine.priors import Graph, Independent, Leroux
from estimation.engine.vectors import unpack
from estimation.geography.areas import counties, renamed
from estimation.geography.units import county_units
from estimation.inputs.populations.bundled import person_years_by_group
from estimation.models.county import each, same, smooth, term
from estimation.preparation.reference import COVARIATE_GROUPS, COVARIATE_YEARS

# Arrays are (county, year, group), NaN where there is no figure.
_SHAPE = (-1, len(COVARIATE_YEARS), len(COVARIATE_GROUPS))
# The effective sample for each person where no margin is published: the 2000 census's long form, then the
# five-year American Community Survey, whose margins imply about one in twenty.
SAMPLED = np.array([0.17, 0.05, 0.05])[:, None]
_ADULTS = {"white": [31], "black": [34], "aian": [37], "api": [40, 43], "latino": [52]}
_POOR = {"white": {21: 3}, "black": {14: 4}, "aian": {15: 5}, "api": {16: 6, 17: 7}, "latino": {20: 12}}


def read_by_county(sources: Path, name: str, code: str = "fips") -> pd.DataFrame:
    (path,) = (sources / "covariates").glob(f"{name}.csv*")
    table = pd.read_csv(path)
    if code not in table:
        table[code] = table["state"] * 1000 + table["county"]
    table = table.assign(**{code: pd.to_numeric(table[code], errors="coerce")}).dropna(subset=code)
    return table.set_axis(table[code].astype(int).astype(str).str.zfill(5).replace(renamed()).to_numpy())


def county_graph() -> Graph:
    return Graph.from_edges(len(counties()), county_units(9999, []).edges(list(counties().index)))


def build_covariates(sources: Path, target: Path, progress: Progress = silent) -> None:
    read = partial(read_by_county, sources)
    complete, survey, older = (
        read("county_complete"),
        read("acs_2013_2017_by_race", "stco_code"),
        read("cty_covariates"),
    )
    saipe, education, born = read("saipe_pov"), read("factfinder_edu"), read("factfinder_fb")
    people = np.stack([person_years_by_group([year], COVARIATE_GROUPS).sum(axis=2) for year in COVARIATE_YEARS], axis=1)
    everyone, adults = people.sum(axis=-1), people[..., STANDARD_AGES.index(25) :].sum(axis=-1)

    bachelors = _by_race(education, "college"), adults * SAMPLED
    bachelors[0][:, :, 0] = by_county(
        older["frac_coll_plus2000"], complete["bachelors_2010"] / 100, complete["bachelors_2017"] / 100
    )
    poverty = np.full_like(everyone, np.nan), everyone * SAMPLED
    poverty[0][:, :, 0] = by_county(
        older["poor_share2000"], complete["poverty_2010"] / 100, complete["poverty_2017"] / 100
    )
    foreign_born = _by_race(born, "fb"), everyone * SAMPLED
    foreign_born[0][:, 1, 0] = by_county(complete["foreign_born_2010"] / 100)[:, 0]
    survey = survey.reindex(counties().index)
    for index, group in enumerate(COVARIATE_GROUPS[1:], start=1):
        for (shares, samples), from_survey in [(bachelors, _bachelors), (poverty, _poverty)]:
            shares[:, -1, index], samples[:, -1, index] = _effective(*from_survey(survey, group))

    codes, graph = list(counties().index), county_graph()
    smoothed = [
        smooth_shares(shares, samples, graph, progress) for shares, samples in (bachelors, poverty, foreign_born)
    ]
    # We hold no foreign-born shares for the other groups, so they take their county's.
    smoothed[2][:, :, 3:] = smoothed[2][:, :, :1]
    income = np.log(by_county(*(saipe["median_hh_income"][saipe["year"] == year] for year in COVARIATE_YEARS)))
    income = pd.DataFrame(income).bfill(axis=1).ffill(axis=1).to_numpy()
    density = np.log(everyone[:, :, 0] / by_county(complete["area_2010"]))
    whole_county = [np.broadcast_to(x[..., None], everyone.shape) for x in (income, density)]
    values = np.stack([*smoothed, *whole_county], axis=-1)
    # Centred within year and group, since the model's schedule holds trends and group levels.
    values = (values - np.nanmean(values, axis=0)) / np.nanstd(values[:, :, :1], axis=0).mean(axis=0)
    index = pd.MultiIndex.from_product([COVARIATE_YEARS, codes, COVARIATE_GROUPS], names=["year", "county", "group"])
    table = pd.DataFrame(np.nan_to_num(values).swapaxes(0, 1).reshape(len(index), -1).round(2), index, COVARIATES)
    table.astype("float32").reset_index().to_parquet(target, index=False, compression="zstd", compression_level=19)


def by_county(*series: pd.Series) -> np.ndarray:
    return np.column_stack(
        [pd.to_numeric(x, errors="coerce").groupby(level=0).last().reindex(counties().index) for x in series]
    )


def _by_race(table: pd.DataFrame, column: str) -> np.ndarray:
    """These files have White (0) and Black (1) alone."""
    shares = np.full((len(counties()), *_SHAPE[1:]), np.nan)
    for race in (0, 1):
        own = table[table["race"] == race]
        shares[:, :, 1 + race] = by_county(*(own[column][own["year"] == year] for year in COVARIATE_YEARS))
    return shares


def _bachelors(survey: pd.DataFrame, group: str) -> tuple[pd.Series, pd.Series, pd.Series]:
    def column(number: int, kind: str) -> pd.Series:
        return survey[f"S1501_C01_{number:03d}{kind}"].fillna(0)

    adults = sum(column(number, "E") for number in _ADULTS[group])
    margin = sum(column(number + 2, "M") ** 2 for number in _ADULTS[group]) ** 0.5
    return sum(column(number + 2, "E") for number in _ADULTS[group]) / adults, margin / adults, adults


def _poverty(survey: pd.DataFrame, group: str) -> tuple[pd.Series, pd.Series, pd.Series]:
    parts = [
        (
            survey[f"S1701_C03_{number:03d}E"] / 100,
            survey[f"S1701_C03_{number:03d}M"] / 100,
            survey[f"B03002_{size:03d}E"],
        )
        for number, size in _POOR[group].items()
    ]
    people = sum(size.where(share.notna(), 0) for share, _, size in parts)
    margin = sum((margin * size).fillna(0) ** 2 for _, margin, size in parts) ** 0.5
    return sum((share * size).fillna(0) for share, _, size in parts) / people, margin / people, people


def _effective(share: pd.Series, margin: pd.Series, people: pd.Series) -> tuple[pd.Series, pd.Series]:
    """The share, and the sample size that its 90% margin implies; the empirical logit keeps 0 and 1 in play."""
    half = share[share > 0].min() / 2
    inside = (share + half) / (1 + 2 * half)
    return share, np.minimum(inside * (1 - inside) / (margin / 1.645) ** 2, people)


def smooth_shares(shares: np.ndarray, samples: np.ndarray, graph: Graph, progress: Progress = silent) -> np.ndarray:
    """Posterior modes of the shares, for every area, year and group."""
    areas, years, groups = shares.shape
    one, by_year = same(1), np.eye(years)
    terms = [
        term("intercept", range(1), same(years), same(groups), one, one, sd=10.0),
        term("group", range(1), same(years), each(groups), one, one, sd=1.0),
        term("year", range(1), each(years), same(groups), one, one, sd=1.0),
        term("county", Leroux(graph, "county.area_rho"), same(years), same(groups), one, one),
        term("county_year", Independent(areas), smooth(by_year, "county_year.period_rho"), same(groups), one, one),
        term("county_group", Independent(areas), smooth(by_year, "county_group.period_rho"), each(groups), one, one),
    ]
    cell = np.flatnonzero(np.isfinite(shares) & np.isfinite(samples) & (samples > 0))
    observed = Shares(cell, shares.ravel()[cell].clip(0, 1), samples.ravel()[cell])
    hyperpriors = {name: prior for own in terms for name, prior in own.hyperpriors().items()}
    start = {name: np.asarray(-1.5 if name.endswith("log_sd") else 2.0) for name in hyperpriors}
    means = {"intercept": np.full((1,) * 5, logit(np.nanmean(shares)))}
    model = LatentModel(
        Design(tuple(terms), np.ones((*shares.shape, 1))), means, hyperpriors, start, {"shares": observed}
    )
    optimum = optimise(model, np.random.default_rng(0), progress)
    if not optimum.converged:
        raise RuntimeError("A covariate's model did not converge.")
    return expit(np.array(model.log_rates(unpack(model.design, optimum.mode.point.x)))[..., 0, 0])
