"""A state's deaths, shared out among its counties."""

import numpy as np

from estimation.lifetables.pooling import pooled

AREA_AXIS = -4


def shared_out(relative_log_rates: np.ndarray, person_years: np.ndarray, state_log_rates: np.ndarray) -> np.ndarray:
    """Give each county the rate M · exp(u) / Σ w·exp(u), so that in every draw the counties add up to their state.

    Parameters
    ----------
    relative_log_rates : (draw, county, group, sex, age)
        u, for all the counties of one state in one year. It is overwritten.
    person_years : (county, group, sex, age)
        w is each county's share of these.
    state_log_rates : (draw, group, sex, age)
        log M.
    """
    rates = np.exp(relative_log_rates, out=relative_log_rates)
    rates *= (np.exp(state_log_rates) / pooled(rates, person_years, AREA_AXIS))[:, None]
    return rates
