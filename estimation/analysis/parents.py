"""The whole that each row of an answer is set against: its state, or else the nation."""

from dataclasses import replace

import pandas as pd

from estimation.analysis.queries import Answer
from estimation.analysis.view import View
from estimation.geography.areas import NATION


def parent_codes(answer: Answer) -> pd.Series:
    """Give each row's parent. That of a state, or of a region that lies in several, is the nation."""
    states = answer.members.str[:2].groupby(level=0).unique()
    return states.map(lambda codes: codes[0] if len(codes) == 1 and answer.view.level == "county" else NATION)


def for_wholes(view: View, level: str) -> View:
    """Ask the same of every state, or of the nation."""
    return replace(view, level=level, state=None, regions=None)
