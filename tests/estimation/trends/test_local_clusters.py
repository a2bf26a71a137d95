from itertools import combinations

import numpy as np
import pytest

from estimation.trends import clusters as local
from tests.monte_carlo import ERRORS


def test_shuffles_give_the_p_values_of_every_possible_set_of_neighbors():
    values = np.random.default_rng(0).normal(size=12).round(1)  # Rounded, so that there are ties.
    neighbors = [[(area + step) % 12 for step in range(1, 2 + area % 5)] for area in range(12)]
    for area, found in enumerate(local.local_p_values(values, neighbors)):
        size = len(neighbors[area])
        sums = np.array([sum(picked) for picked in combinations(np.delete(values, area), size)])
        excess = (sums - values[neighbors[area]].sum()).round(6)
        tail = min((excess <= 0).mean(), (excess >= 0).mean())
        # Over half of 100,000 shuffles leave the area itself out.
        assert found == pytest.approx(min(2 * tail, 1), abs=ERRORS * 2 * np.sqrt(tail * (1 - tail) / 50_000))


def test_one_area_alone_can_pass_the_false_discovery_rule_among_all_the_nations():
    areas = 3144
    neighbors = [[(area + step) % areas for step in (1, 2, 3)] for area in range(areas)]
    values = np.random.default_rng(0).normal(size=areas)
    values[:4] = 10
    assert local.local_p_values(values, neighbors)[0] < 0.05 / areas
