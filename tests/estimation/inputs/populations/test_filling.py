import numpy as np
import pandas as pd
import pytest

from estimation import InputError, read_dataset
from estimation.core.strata import Period
from estimation.geography.areas import counties_in
from estimation.inputs.populations.bundled import rough_person_years
from estimation.inputs.populations.estimated import estimate_populations
from estimation.inputs.populations.filling import PopulationFiller
from estimation.inputs.rows.source import KEY
from estimation.preparation.axes import Axes
from tests.samples import BANDS, csv, rows


def filled(deaths, *populations):
    dataset = read_dataset([deaths], populations, accept_shortfall=True)
    found, notes = PopulationFiller(dataset).filled(dataset.counts)
    return found, " ".join(map(str, notes))


@pytest.mark.slow
def test_the_users_file_is_summed_over_years_sexes_and_ages(write):
    deaths = write("fips,year,age,deaths\n39049,2020-2021,1-4,12\n")
    people = "fips,year,age,sex,population\n" + "".join(
        f"39049,{year},{age} years,{sex},10\n" for year in (2020, 2021, 2022) for age in range(6) for sex in "fm"
    )
    found, notes = filled(deaths, write(people, "people.csv"))
    assert found["person_years"].tolist() == [2 * 4 * 2 * 10]
    assert "people.csv" in notes


@pytest.mark.slow
def test_bundled_estimates_are_scaled_to_the_exports_state(write):
    counties = "".join(f"{county},2019-2023,85+,f,3000,\n" for county in counties_in(["10"]))
    found, notes = filled(write("fips,year,age,sex,deaths,population\n10,2019-2023,85+,f,9000,70000\n" + counties))
    assert found["person_years"][found["filled"]].sum() == pytest.approx(70_000)
    assert "scaled to the export's state populations" in notes


def test_deaths_are_kept_where_nothing_covers_their_population(write):
    found, _ = filled(write("fips,year,age,deaths,population\n39049,1985,1-4,12,Not Applicable\n"))
    assert found["least"].tolist() == [12]
    assert found["person_years"].isna().all()


@pytest.mark.slow
def test_ages_inside_85_and_over_are_used_together(write):
    found, _ = filled(
        write("fips,year,age,deaths\n39049,2022,85-89,100\n39049,2022,90+,Suppressed\n39049,2022,5-9,0\n")
    )
    assert found.query("age_from >= 85")[["age_from", "least", "most"]].to_numpy().tolist() == [[85, 101, 109]]
    assert found["person_years"].notna().all()


def test_connecticuts_counties_do_not_take_planning_regions(write):
    deaths = write(csv(rows("09001", year=2022).drop(columns="population")))
    with pytest.raises(InputError, match="do not match one to one"):
        filled(deaths, write(csv(rows("09190", year=2022).drop(columns="deaths")), "people.csv"))


def test_a_withheld_row_is_estimated_as_if_it_were_absent():
    cells = Axes([Period(1999, 2016)], ["black"], ["female", "male"], BANDS).cells(["39035"])
    cells["person_years"] = rough_person_years(cells) * np.random.default_rng(0).lognormal(0.05, 0.02, len(cells))
    cells.loc[10:, "person_years"] = np.nan
    withheld = estimate_populations(cells).loc[4]
    absent = estimate_populations(cells.assign(person_years=cells["person_years"].mask(cells.index == 4))).loc[4]
    assert withheld[["estimate", "sd"]].tolist() == pytest.approx(absent[["estimate", "sd"]].tolist())
    assert absent["estimate"] > rough_person_years(cells)[4]


def test_estimates_come_close_to_real_rows_that_are_withheld(shared):
    counts = read_dataset([shared / "data/deaths/1999-2016-by-race/mort8_black_m_45plus.txt.gz"]).counts
    counts = counts.query("group == 'black' and age_from >= 0")
    withheld = counts.dropna(subset="person_years").sample(500, random_state=0)
    found = estimate_populations(counts.assign(person_years=counts["person_years"].drop(withheld.index))).loc[
        withheld.index
    ]
    error = np.log(found["estimate"] / withheld["person_years"]).abs()
    assert error.median() < 0.07
    assert 0.9 < (error < 1.96 * found["sd"]).mean() < 0.99


def test_bundled_estimates_add_up_to_the_2010_census():
    nation = pd.DataFrame([["US", 2010, 2010, 0, 150, "both", "all", "all"]], columns=KEY)
    assert rough_person_years(nation).item() == pytest.approx(309.3e6, rel=0.002)


def test_a_population_file_for_other_years_is_not_passed_over(write):
    people = write(csv(rows(year=2020).drop(columns="deaths")), "people.csv")
    with pytest.raises(InputError, match=r"people.csv: Its years \(2020\) are not those of the deaths \(2019\)"):
        filled(write(csv(rows().drop(columns="population"))), people)
