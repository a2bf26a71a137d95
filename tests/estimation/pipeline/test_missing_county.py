from estimation import FitOptions, Store, View, fit, query, read_dataset
from tests.samples import csv, rows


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
