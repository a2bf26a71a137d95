import numpy as np
import pytest

from estimation import FitOptions, InputError, Store, View, direct_life_tables, fit, query, read_dataset
from tests.monte_carlo import ERRORS, error_of_mean, relative_error_of_width
from tests.samples import csv, rows

pytestmark = pytest.mark.slow


def unmasked(store, run, **view):
    table = query(
        store, View(run=run, min_population=0, max_width=1000, show_implausible=True, **view)
    ).table.set_index("area")
    return table.assign(width=table["upper"] - table["lower"])


def test_large_counties_come_out_as_their_rates_imply(hawaii, write):
    table = unmasked(hawaii, "islands", sex="male")
    draws = hawaii.run("islands").draws("2019-2023", "all", "male", 0)
    for area, level in [("15001", 1.2 * 1.2), ("15003", 1.2), ("15009", 0.9 * 1.2)]:
        truth = direct_life_tables(read_dataset([write(csv(rows(people=10**8, level=level)))]), "chiang")[0]["ex"][0]
        # Smoothing and predicted infants really move these by up to 0.07 year.
        assert table["estimate"][area] == pytest.approx(
            truth, abs=0.1 + ERRORS * error_of_mean(draws.loc[[area]]).item()
        )


def test_an_island_with_no_rows_is_predicted_widely_and_flagged(hawaii):
    table = unmasked(hawaii, "islands")
    assert np.isfinite(table["estimate"]).all()
    # The ratio is 7.7 ± 0.3 over seeds.
    assert table["width"]["15007"] > 3 * table["width"][["15001", "15003", "15009"]].max()
    assert [area for area, flags in table["flags"].items() if "no-rows" in flags] == ["15007"]


def test_a_run_records_how_it_was_made(hawaii):
    about = hawaii.run("islands").about
    assert about["converged"]
    assert about["settings"]["rule"] == "chiang"
    assert len(about["files"][0]["sha256"]) == 64
    assert any("no county deaths at age 0" in line for line in about["assumptions"])


def test_the_seed_decides_the_draws(hawaii):
    def draws(run):
        return run.draws("2019-2023", "all", "both", 0).to_numpy()

    again, other = (fit(hawaii, "hawaii", options=FitOptions(rule="chiang", seed=seed)) for seed in (0, 1))
    assert (again.name, other.name) == ("hawaii", "hawaii-2")
    assert draws(again) == pytest.approx(draws(hawaii.run("islands")), abs=0.011)
    # The first 500 draws are independent of each other, and the later ones mirror them.
    assert abs(np.corrcoef(draws(again)[0, :500], draws(other)[0, :500])[0, 1]) < ERRORS / np.sqrt(500)
    with pytest.raises(InputError, match="already a run"):
        fit(hawaii, "hawaii", "islands")


def test_bad_ratios_are_refused_before_any_work(hawaii, write):
    stages = []
    options = FitOptions(ratios=write("group,facet,level,ratio,se\naian,overall,all,many,0.05\n"))
    with pytest.raises(InputError, match="many"):
        fit(hawaii, "hawaii", options=options, progress=lambda stage, *_: stages.append(stage))
    assert stages == []


def test_a_state_of_one_unit_has_chiangs_interval_under_the_published_preset(tmp_path, write):
    dataset = read_dataset([write(csv(*(rows(area, 1_700_000, sex=sex) for area in ("11", "11001") for sex in "fm")))])
    store = Store(tmp_path)
    store.save_dataset("dc", dataset)
    run = fit(store, "dc", "dc", FitOptions(rule="chiang", preset="published"))
    assert len(run.about["fits"]) == 2
    ours = unmasked(store, "dc").loc["11001"]
    direct = direct_life_tables(dataset, "chiang")[0].query("fips == '11001' and sex == 'b'").iloc[0]
    # The half death that calibration adds at each age really lowers the estimate, by 0.02 year.
    error = error_of_mean(run.draws("2019", "all", "both", 0).loc[["11001"]]).item()
    assert ours["estimate"] == pytest.approx(direct["ex"], abs=0.02 + ERRORS * error)
    width = direct["ex_CI_upper"] - direct["ex_CI_lower"]
    assert ours["width"] == pytest.approx(width, rel=ERRORS * relative_error_of_width(1000))


def test_practice_data_refit_to_their_truth_and_are_labeled(tmp_path, cli, write):
    store = Store(tmp_path)
    assert cli("simulate", "practice", "--states", "RI", "--years", "2015-2019", "--store", tmp_path).code == 0
    assert fit(store, "practice", "practice", FitOptions(draws=100)).about["converged"]
    truth = (
        store.dataset("practice").truth.query("age == 0 and sex == 'both'").set_index(["period", "group", "area"])["ex"]
    )
    covered = []
    for (period, group), true in truth.groupby(["period", "group"]):
        table = unmasked(store, "practice", period=period, group=group)
        covered += true[period, group][table.index].between(table["lower"], table["upper"]).tolist()
    # Over seeds, coverage is 0.97 ± 0.027. It is not binomial, since all areas share the draws of the race correction.
    assert np.mean(covered) > 0.88

    shown = cli("table", "--run", "practice", "--measure", "gap-change", "--store", tmp_path)
    assert shown.table["flags"].str.contains("simulated").all()
    assert shown.table.loc[0, ["period", "since", "group"]].astype(str).tolist() == ["2019", "2015", "black"]
    cli("figure", "map", "--run", "practice", "-o", tmp_path / "map.svg", "--store", tmp_path)
    assert "Simulated data" in (tmp_path / "map.svg").read_text(encoding="utf-8")
    store.save_dataset("real", read_dataset([write(csv(rows("44007", year="2010")))]))
    fit(store, "real", "real", FitOptions(model="direct", draws=20))
    with pytest.raises(InputError, match="simulated and the other real"):
        query(store, View("practice", "change", since_run="real"))


def test_a_county_with_no_rows_is_predicted_widely_and_flagged(tmp_path, write):
    # Kent lies between the other two.
    levels = {"10003": 0.85, "10005": 1.2}
    tables = [rows(area, 10**6, "2019-2023", level, sex=sex) for area, level in levels.items() for sex in "fm"]
    store = Store(tmp_path)
    store.save_dataset("chain", read_dataset([write(csv(*tables))]))
    fit(store, "chain", "chain", FitOptions(rule="chiang", draws=200))
    table = query(store, View(run="chain", max_width=1000)).table.set_index("area")
    assert table["estimate"][list(levels)].between(table["lower"]["10001"], table["upper"]["10001"]).any()
    assert (table["upper"] - table["lower"]).idxmax() == "10001"
    assert "no-rows" in table["flags"]["10001"]
