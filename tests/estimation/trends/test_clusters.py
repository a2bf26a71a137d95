"""Moran's I of a whole map."""

import numpy as np
import pytest

from estimation import Store, View, query
from estimation.geography.areas import counties
from estimation.trends.clusters import clusters

pytestmark = pytest.mark.usefixtures("small_atlas")


def test_morans_i_is_its_formula():
    view = View(outcome="working-age", state="MD")
    found = clusters(Store(), view)
    rates = query(Store(), view).shown["estimate"]
    links = np.array([rates.index.isin(counties()["neighbours"][code].split()) for code in rates.index], float)
    centered = (rates - rates.mean()).to_numpy()
    assert found.moran == pytest.approx(
        centered @ (links / links.sum(axis=1)[:, None]) @ centered / (centered @ centered)
    )
