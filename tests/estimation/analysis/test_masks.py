"""What must hold of the masks, whatever they are given."""

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from estimation import View
from estimation.analysis.masks import mask_of

SIDES = st.lists(st.tuples(st.integers(0, 3000), st.floats(0, 20) | st.just(np.nan)), min_size=1, max_size=2)


@given(SIDES, st.integers(0, 3000), st.floats(0.5, 20), st.integers(0, 500), st.floats(0, 0.4))
def test_a_difference_is_masked_with_either_side_and_stricter_limits_never_unmask(sides, people, width, more, less):
    frames = [pd.DataFrame({"population": [size], "lower": 0.0, "upper": span, "flags": ""}) for size, span in sides]
    view = View(min_population=people, max_width=width)
    is_shown = mask_of(frames, view).item() == ""
    assert is_shown == all(size >= people and span <= width for size, span in sides)
    assert is_shown or mask_of(frames, View(min_population=people + more, max_width=width - less)).item() != ""
