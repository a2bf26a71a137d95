"""Part of a year must not pass for a whole one."""

import numpy as np
import pandas as pd
import pytest

from estimation import FitOptions, InputError, Store, View, fit, query, read_dataset, simulate
from estimation.core.strata import STANDARD_AGES, Band, bands_from
from estimation.pipeline.check import check_files
from estimation.pipeline.shortfall.expected import expected_rates
from tests.samples import csv, rows, suppressed

ESSEX = "50009"
CHITTENDEN = "50007"
TOO_FEW = "too few deaths for whole years"


@pytest.fixture(scope="module")
def vermont():
    """Simulated deaths of 2016-2018 for all groups together, with a likely value for each hidden count."""
    counts = simulate(["VT"], "2016-2018").counts.query("area != '50'")
    likely = np.where(counts["least"] == counts["most"], counts["least"], 1 + 2 * (counts["group"] == "white"))
    table = pd.DataFrame(
        {
            "fips": counts["area"],
            "year": counts["first_year"],
            "age": list(map(str, map(Band, counts["age_from"], counts["age_to"]))),
            "sex": counts["sex"],
            "deaths": likely,
            "population": counts["person_years"],
        }
    )
    return table.groupby(["fips", "year", "age", "sex"], as_index=False).sum()


def with_months(table, months, where="year > 0"):
    chosen = table.eval(where)
    kept = np.random.default_rng(0).binomial(table["deaths"], months / 12)
    return table.assign(deaths=np.where(chosen, kept, table["deaths"]))


@pytest.mark.slow
def test_whole_years_are_ready_with_no_warning(vermont, write):
    check = check_files([write(csv(suppressed(vermont)))])
    assert (check.problem, check.warnings) == ("", [])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("months", "where", "words"),
    [
        (10, "year > 0", r"Vermont in 2016 \(\d\d% fewer"),
        (10, "year == 2018", r"places: Vermont in 2018 \(\d\d% fewer than expected\)\. "),
        (0, f"year == 2017 and fips == '{ESSEX}'", r"places: Essex County, VT in 2017 \(far fewer than expected\)\. "),
        (6, f"year == 2017 and fips == '{CHITTENDEN}'", r"places: Chittenden County, VT in 2017 \(.*\)\. Months"),
    ],
)
def test_part_of_a_year_is_refused_and_named(vermont, write, months, where, words):
    with pytest.raises(InputError, match=words):
        read_dataset([write(csv(suppressed(with_months(vermont, months, where))))])


@pytest.mark.slow
def test_one_short_file_among_several_is_named(vermont, write):
    table = with_months(vermont, 9, "sex == 'male'")
    with pytest.raises(InputError, match=TOO_FEW) as refusal:
        read_dataset([write(csv(of_sex), f"{sex}.csv") for sex, of_sex in table.groupby("sex")])
    assert refusal.value.file.endswith("male.csv")
    assert "female" not in refusal.value.file


@pytest.mark.slow
def test_deaths_are_judged_with_the_populations_that_a_fit_would_give_them(vermont, write):
    table = vermont.query("year == 2018").drop(columns="population")
    read_dataset([write(csv(table))])
    with pytest.raises(InputError, match=TOO_FEW):
        read_dataset([write(csv(with_months(table, 9)))])


@pytest.mark.slow
def test_every_command_refuses_alike_until_it_is_confirmed(vermont, write, cli, tmp_path):
    path = write(csv(with_months(vermont.query("year == 2017"), 6)))
    assert check_files([path]).shortfall
    assert "Not ready to fit" in cli("check", path).out
    for command in (["lifetable", path], ["load", "half", path, "--store", tmp_path]):
        refused = cli(*command)
        accepted = cli(*command, "--accept-shortfall")
        assert (refused.code, refused.out, accepted.code) == (2, "", 0)
        assert "--accept-shortfall" in refused.err
        assert f"Warning: deaths.csv: There are {TOO_FEW}" in accepted.err
    assert "confirmed as complete" in cli("check", path, "--accept-shortfall").out.partition("Ready to fit")[2]

    store = Store(tmp_path)
    fit(store, "half", "half", FitOptions(model="direct"))
    assert any("confirmed as complete" in note for note in query(store, View("half")).warnings)


def test_confirming_is_not_offered_for_what_it_would_not_lift(write):
    check = check_files([write(csv(rows(people=6_400_000, level=0.2)))])
    assert ("wrong number of years" in check.problem, check.shortfall) == (True, False)


def test_real_county_years_pass_with_no_warning(shared):
    assert not [
        note for note in read_dataset([shared / "data/deaths/california-by-year"]).notes if TOO_FEW in note.text
    ]


@pytest.fixture(scope="module")
def ohio(shared):
    """Real deaths of 1999-2019."""
    table = pd.read_csv(shared / "data/deaths/states/state_age_sex_year_1999_2019.csv.gz", encoding="utf-8")
    table = table.query("State == 'Ohio'").drop(columns="Crude Rate").rename(columns=str.lower)
    return table.dropna(subset="deaths").replace({"deaths": {"Suppressed": "5"}}).astype({"deaths": int})


def test_eleven_months_of_a_large_state_are_refused_beside_other_years_and_warned_of_alone(ohio, write):
    table = with_months(ohio, 11, "year == 2019")
    with pytest.raises(InputError, match=r"places: Ohio in 2019 \([89]% fewer"):
        read_dataset([write(csv(table))])
    notes = read_dataset([write(csv(table.query("year == 2019")))]).notes
    assert any(note.is_warning and TOO_FEW in note.text for note in notes)


def test_a_year_of_the_pandemic_is_held_to_its_own_level(ohio, write):
    """Ten months of 2021 had about as many deaths as all of 2019, and must not pass for that reason."""
    with pytest.raises(InputError, match=r"Ohio in 2021 \(1\d% fewer"):
        read_dataset([write(csv(ohio.query("year == 2019").assign(year=2021)))])
    for year in (1995, 2026):
        table = ohio.query(f"year == {1999 if year < 1999 else 2019}").assign(year=year)
        read_dataset([write(csv(table))])
        with pytest.raises(InputError, match=TOO_FEW):
            read_dataset([write(csv(with_months(table, 9)))])


def test_a_county_that_the_atlas_merges_with_others_is_not_held_to_their_rates(write):
    """The atlas has Boulder County, CO, only with four neighbors, whose people die sooner."""
    table = rows("08013", 330_000, "2022")
    bands = bands_from(STANDARD_AGES)
    cells = pd.DataFrame(bands, columns=["age_from", "age_to"])
    rates = expected_rates(cells.assign(area="08013", first_year=2022, last_year=2022, sex="both", group="all"))["rate"]
    deaths = rates * table["population"].to_numpy()
    assert not any(
        note.is_warning for note in read_dataset([write(csv(table.assign(deaths=(0.76 * deaths).round())))]).notes
    )
    with pytest.raises(InputError, match="Boulder County, CO in 2022"):
        read_dataset([write(csv(table.assign(deaths=(0.5 * deaths).round())))])
