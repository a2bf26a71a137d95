"""The commands that print what a store and its atlas hold."""

import pytest

from tests.samples import csv, rows
from tests.small_atlas import RECENT, TINY

pytestmark = pytest.mark.usefixtures("small_atlas")


def test_load_then_list(cli, write, tmp_path):
    loaded = cli("--store", tmp_path / "store", "load", "dc", write(csv(rows("11001")[1:])))
    assert "age 0 are still needed" in loaded.err
    listed = cli("runs", "--store", tmp_path / "store").table.set_index("name")
    assert listed.loc["dc", ["kind", "states", "bundled"]].tolist() == ["dataset", "DC", False]
    assert listed.query("kind == 'run'")["bundled"][RECENT.run]


def test_a_masked_row_of_a_table_has_no_values(cli):
    result = cli("table", "--state", "MD", "--sex", "female", "--assumptions")
    assert result.out.startswith("area,name,period,group,sex,age,estimate,lower,upper,population,mask,flags\n")
    assert f'{TINY},"Kent County, MD",{RECENT.period},all,female,0,,,,' in result.out
    assert len(result.table) == 24
    assert "no county deaths at age 0" in result.err
