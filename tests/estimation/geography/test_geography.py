import gzip
import re

import pytest

from estimation.core.errors import InputError
from estimation.geography.areas import counties, state_code
from estimation.geography.outlines import outlines
from estimation.geography.units import county_units


def test_every_county_can_be_drawn_and_clicked():
    shapes = outlines()
    assert list(shapes.index) == list(counties().index)
    assert len(shapes) == 3142
    assert shapes.is_valid.all()
    points, hit = shapes.sindex.query(shapes.representative_point(), predicate="within")
    assert points.tolist() == hit.tolist() == list(range(3142))


def test_counties_merge_only_where_their_years_need_it():
    assert len(county_units(2019, []).members) == 3142
    assert county_units(1999, []).unit_of["08013"] == county_units(1999, []).unit_of["08014"]
    assert county_units(1999, []).unit_of["08031"] == "08031"
    assert county_units(2019, ["51515"]).unit_of["51515"] == "51019"
    assert len(county_units(2022, ["09190"]).members["09001"]) == 8
    assert len(county_units(2000, [], "lancet").members) == 3110


def test_only_distant_islands_have_no_neighbors():
    assert counties().query("neighbours == ''").index.tolist() == ["15001", "15003", "15007"]


def test_states_by_any_name():
    assert state_code("oh") == state_code("Ohio") == state_code("39") == "39"
    with pytest.raises(InputError, match="Did you mean OH"):
        state_code("OHH")


def test_neighbors_agree_with_the_census(shared):
    census, county = set(), None
    for line in (
        gzip.decompress((shared / "data/geography/county_adjacency_2010.txt.gz").read_bytes())
        .decode("latin-1")
        .splitlines()
    ):
        codes = re.findall(r"\b\d{5}\b", line)
        county = codes[0] if len(codes) == 2 else county
        census.add((county, codes[-1]))
    ours = {(county, other) for county, near in counties()["neighbours"].items() for other in near.split()}
    census = {pair for pair in census if pair[0] != pair[1] and all(code in counties().index for code in pair)}
    assert len(ours & census) > 0.99 * len(ours)
    # The Census also joins counties across lakes and bays.
    assert len(ours & census) > 0.97 * len(census)
