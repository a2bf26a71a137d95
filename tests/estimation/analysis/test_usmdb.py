"""Life tables in the US Mortality DataBase's layout."""

import numpy as np
import pandas as pd
import pytest

from estimation import View, query
from tests.monte_carlo import ERRORS, relative_error_of_sd, relative_error_of_width

pytestmark = pytest.mark.usefixtures("small_atlas")


def test_usmdb_files_have_22_columns_and_the_maps_figures(hawaii, cli, tmp_path):
    assert cli("usmdb", "--run", "islands", "--max-width", 100, "-o", tmp_path, "--store", hawaii.folder).code == 0
    tables = pd.read_csv(tmp_path / "HI_f_county_lt.csv", dtype={"fips": str})
    assert (
        " ".join(tables.columns[12:])
        == "ex var_mx mx_CI_lower mx_CI_upper var_qx qx_CI_lower qx_CI_upper var_ex ex_CI_lower ex_CI_upper"
    )
    births, shown = (
        tables.query("age == 0").set_index("fips"),
        query(hawaii, View("islands", sex="female", max_width=100)).shown,
    )
    assert births[["ex", "ex_CI_lower", "ex_CI_upper"]].to_numpy() == pytest.approx(
        shown[["estimate", "lower", "upper"]].to_numpy(), abs=0.001
    )
    assert "15005" not in births.index
    # The variance is from 400 of the 1,000 draws that give the width, so their errors partly cancel.
    error = np.sqrt(
        relative_error_of_sd(400) ** 2 + relative_error_of_width(1000) ** 2 - 2 * relative_error_of_sd(1000) ** 2
    )
    assert 3.92 * births["var_ex"]["15003"] ** 0.5 == pytest.approx(
        (shown["upper"] - shown["lower"])["15003"], rel=ERRORS * error
    )


def test_a_compact_run_cannot_give_them(cli, tmp_path):
    assert "no draws of its rates" in cli("usmdb", "--state", "MD", "-o", tmp_path).err
