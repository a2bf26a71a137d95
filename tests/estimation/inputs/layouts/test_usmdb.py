"""Counts in the US Mortality DataBase's layout."""

import numpy as np
import pytest

from estimation import InputError, read_dataset
from estimation.core.strata import STANDARD_AGES
from estimation.preparation.grid import prepare
from tests.samples import csv, rows


@pytest.mark.slow
def test_usmdb_inputs_may_name_groups_of_counties(write):
    def usmdb(code, column):
        part = rows(code).assign(
            PopCode=code, Year=2019, Sex="f", Age=STANDARD_AGES, AgeInterval=[*np.diff(STANDARD_AGES), "+"]
        )
        return part[["Year", "PopCode", "Sex", "Age", "AgeInterval", column]]

    deaths, people = (
        write(csv(usmdb("10003", column), usmdb("10G01", column)), f"{column}.csv")
        for column in ("deaths", "population")
    )
    dataset = read_dataset([deaths], [people])
    places = prepare(dataset, merged=(("10G01", ("10001", "10005")),)).main.places
    assert [places.units.members[unit] for unit in places.codes] == [["10001", "10005"], ["10003"]]
    with pytest.raises(InputError, match="--merge"):
        prepare(dataset)
