"""Adjustments, applied to made-up posteriors so that the right answers are known exactly.

Where a tolerance is a plain number, it is at least five times the figure's standard deviation over seeds.
"""

import numpy as np
import pytest
import xarray as xr

from estimation import InputError, read_dataset
from estimation.adjustment.adjuster import Adjuster
from estimation.adjustment.misreporting import RaceCorrection
from estimation.adjustment.place_ratios import read_place_ratios
from estimation.geography.areas import counties_in, states
from estimation.preparation.grid import prepare
from tests.monte_carlo import ERRORS, relative_error_of_sd
from tests.samples import RATES, csv, rows, suppressed

GROUPS = ["white", "black", "aian", "api", "latino"]
DRAWS = 4000


def adjusted(write, tables, correction=None, draws=DRAWS):
    prepared = prepare(read_dataset([write(csv(*tables))]))

    def posterior(grid):
        def log_rates(areas, period):
            shape = (draws, len(areas), *grid.axes.shape[1:])
            return (
                np.random.default_rng(0).normal(-4, 0.1, shape) + 0.1 * np.arange(len(areas))[:, None, None, None]
            ).astype("float32")

        return log_rates

    adjuster = Adjuster(
        prepared, {name: posterior(grid) for name, grid in prepared.grids.items()}, correction, draws, seed=0
    )
    return xr.concat([block for _, block in adjuster.blocks(0)], "area")


def overall(block, *dims):
    return block["rates"].weighted(block["person_years"]).mean(dims).squeeze()


@pytest.mark.slow
def test_counties_add_up_to_a_draw_of_their_state_unless_it_is_hidden(write):
    state = rows("10", 400_000)
    thirds = [rows(county, 133_000) for county in counties_in(["10"])]
    rates = overall(adjusted(write, [*thirds, suppressed(state)]), "area")
    shown = (state["deaths"] >= 10).to_numpy()
    # The least precise is a gamma of shape 10.5, whose tails make its spread 1.13 times as unsure as a normal's.
    assert rates.mean("draw")[shown].values == pytest.approx(
        ((state["deaths"] + 0.5) / state["population"])[shown], rel=ERRORS / np.sqrt(10.5 * DRAWS)
    )
    assert rates.std("draw")[shown].values == pytest.approx(
        (np.sqrt(state["deaths"] + 0.5) / state["population"])[shown], rel=ERRORS * relative_error_of_sd(DRAWS) * 1.13
    )
    assert (rates.mean("draw")[~shown] > np.exp(-4)).all()


@pytest.mark.slow
def test_one_hidden_county_is_not_given_away_by_its_states_total(write):
    def estimate(hidden_deaths):
        tables = [rows("10001"), rows("10003"), rows("10005", 2_000).assign(deaths=hidden_deaths)]
        state = tables[0].assign(
            fips="10", deaths=sum(t["deaths"] for t in tables), population=sum(t["population"] for t in tables)
        )
        block = adjusted(write, [*map(suppressed, tables), state]).sel(area="10005", age=85)
        return (block["rates"].mean() * block["person_years"]).item()

    assert estimate(9) - estimate(1) < 4


@pytest.mark.slow
def test_the_nation_calibrates_where_no_state_does(write):
    nation = rows("US", 300_000_000)
    block = adjusted(write, [*(rows(counties_in([state])[0]) for state in states().index), nation], draws=20)
    assert overall(block, "area").mean("draw").values == pytest.approx(RATES, rel=0.01)


def test_missing_infants_take_their_states_level_and_their_own_scatter(write):
    state = rows("10", 40_000_000)
    block = adjusted(write, [*(rows(county)[1:] for county in counties_in(["10"])), state]).sel(age=0)
    assert overall(block, "area").mean() == pytest.approx(RATES[0], rel=0.01)
    kent, _, sussex = np.log(block["rates"]).squeeze().T
    assert 0.1 < (sussex - kent).mean() < 0.25
    assert (sussex - kent).std() > 0.2


def test_wide_bands_keep_their_deaths_when_spread(write):
    wide = rows("11001").drop([7, 9]).replace({"25-29": "25-34", "35-39": "35-44"})
    block = adjusted(write, [wide]).sel(age=[35, 40])
    assert block["person_years"].sum() == pytest.approx(25_000)
    assert overall(block, "age").mean() == pytest.approx(np.exp(-4 + 0.005), rel=0.01)
    assert 1.2 < block["rates"].sel(age=40).mean() / block["rates"].sel(age=35).mean() < 1.6


@pytest.mark.slow
def test_the_race_correction_moves_deaths_between_groups_and_adds_none(write):
    tables = [rows("11001", 4_000_000 if group == "white" else 100_000, race=group) for group in GROUPS]
    before, after = adjusted(write, tables), adjusted(write, tables, RaceCorrection())
    xr.testing.assert_allclose(after.sel(group="all"), before.sel(group="all"))
    xr.testing.assert_allclose(
        overall(after.sel(group=GROUPS), "group"), overall(before.sel(group=GROUPS), "group"), rtol=1e-4
    )
    ratio = (after["rates"] / before["rates"]).sel(age=55).mean("draw").squeeze()
    # DC is outside the Indian Health Service's areas, so the national 1.43 is magnified.
    assert ratio.sel(group="aian") > 1.7
    assert (ratio.sel(group="latino") / ratio.sel(group="white")).item() == pytest.approx(1.0571 / 0.9994, abs=0.002)


@pytest.mark.slow
def test_groups_add_up_to_an_export_of_all_groups(write):
    block = adjusted(
        write,
        [rows("11001", race=group) for group in [*GROUPS, "all"]] + [rows("11", 2_000_000, race="all")],
        RaceCorrection(),
    )
    assert overall(block.sel(group=GROUPS), "group").values == pytest.approx(
        block["rates"].sel(group="all").squeeze().values, rel=1e-4
    )
    assert block["rates"].sel(group="all", age=85).mean() == pytest.approx(RATES[-1], rel=0.01)


def test_some_groups_alone_make_no_total(write):
    assert adjusted(write, [rows("11001", race=group) for group in GROUPS[:2]])["group"].values.tolist() == GROUPS[:2]


def test_every_run_shares_one_stream_of_ratios(write):
    grid = prepare(read_dataset([write(csv(rows("11001", race="aian")))])).main
    few, many = (RaceCorrection().ratios(grid.places, np.arange(1), grid.axes, 0, draws) for draws in (100, 1000))
    assert (few == many[:100]).all()


@pytest.mark.slow
def test_a_users_ratios_by_place_multiply_as_in_the_paper(write):
    given = "group,facet,level,ratio,se\nlatino,overall,all,1.25,0\nlatino,region,South,1.5,0\n"
    given += "latino,coethnic,high,1,\nlatino,coethnic,low,2,\n"
    tables = [rows("11001", race="latino")]
    plain, by_place = (
        adjusted(write, tables, RaceCorrection(ratios))["rates"]
        for ratios in (None, read_place_ratios(write(given, "ratios.csv")))
    )
    assert (by_place / plain).values == pytest.approx(1.5 / 1.25 * 2 / 1.25, rel=1e-4)
    with pytest.raises(InputError, match="line 3: 'up' is not a level of region"):
        read_place_ratios(write(given.replace("South", "Up"), "ratios.csv"))


def test_a_ratio_with_an_absurd_standard_error_is_refused(write):
    with pytest.raises(InputError, match="line 2: A standard error of 25"):
        read_place_ratios(write("group,facet,level,ratio,se\naian,overall,all,1.3,25\n"))
