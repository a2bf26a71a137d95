"""Models 1 to 4 of Graetz and Elo (equations 2 to 4), as terms: binomial deaths at ages 25-64 in two periods."""

import jax
import numpy as np
from scipy.special import logit

from estimation.engine.design import Design
from estimation.engine.latent import LatentModel
from estimation.engine.likelihood import BinomialRanges
from estimation.engine.priors import Graph, Independent, Leroux, normal
from estimation.models.county import each, same, term
from estimation.preparation.driver_cells import METRO_CLASSES, Cells

MODELS = {1: (), 2: ("metro",), 3: ("state",), 4: ("metro", "state", "covariates")}
# BYM's structured part is the limit of Leroux's prior as ρ goes to 1.
_NEARLY_INTRINSIC = logit(0.999)
_VAGUE = 1.0


def columns_of(cells: Cells) -> dict[tuple[str, str], np.ndarray]:
    """Each (unit, period) column of model 4, by the part of a change that it belongs to and its name.

    Classes' and states' trends are centred on the population, so that the nation's trend is the one they share.
    """
    later, people = np.array([0.0, 1.0]), cells.people / cells.people.sum()
    columns = {("nation", "later"): np.broadcast_to(later, (len(people), 2))}
    state = np.array([code[:2] for code in cells.places.codes])
    for part, labels in {"metro": np.array(METRO_CLASSES)[cells.metro], "state": state}.items():
        for label in np.unique(labels) if len(set(labels)) > 1 else ():
            inside = (labels == label) - people @ (labels == label)
            columns[part, f"{label}"] = np.outer(inside, [1, 1])
            columns[part, f"{label} × later"] = np.outer(inside, later)
    return columns | {(name, name): values for name, values in cells.covariates.items()}


def drivers_model(cells: Cells, number: int) -> LatentModel:
    """Columns that a model lacks are set to zero, so that all four share compiled code."""
    areas, (sexes, ages), rows = len(cells.people), cells.weights.shape, cells.rows
    used = {"nation", *MODELS[number], *(cells.covariates if "covariates" in MODELS[number] else ())}
    columns = [values * (part in used) for (part, _), values in columns_of(cells).items()]
    graph = Graph.from_edges(areas, cells.places.units.edges(cells.places.codes), anchor_islands=True)
    T, G, S, A = map(same, (2, 1, sexes, ages))
    terms = (
        term("intercept", range(1), T, G, S, A, sd=_VAGUE),
        term("age", range(1), T, G, S, each(ages), sd=3 * _VAGUE),
        term("sex", range(1), T, G, each(sexes), A, sd=_VAGUE),
        term("slopes", range(1, 1 + len(columns)), T, G, S, A, sd=_VAGUE),
        term("structured", Leroux(graph, "structured.rho"), T, G, S, A),
        term("unstructured", Independent(areas), T, G, S, A),
        # The paper's ε is independent by age too. Without a part common to a county's ages, slopes seem too sure.
        term("county_period", Independent(areas), each(2), G, S, A),
        term("residual", Independent(areas), each(2), G, each(sexes), each(ages)),
    )
    hyperpriors = {name: prior for own in terms for name, prior in own.hyperpriors().items()}
    hyperpriors["structured.rho"] = normal(_NEARLY_INTRINSIC, 1e-3)
    start = dict.fromkeys(hyperpriors, np.asarray(-2.5)) | {"structured.rho": np.asarray(_NEARLY_INTRINSIC)}
    means = {"intercept": np.full((1,) * 5, logit((rows["least"].sum() + 1) / (rows["person_years"].sum() + 2)))}
    shown = rows["least"] == rows["most"]
    observations = {name: BinomialRanges.from_frame(rows[own]) for name, own in [("shown", shown), ("hidden", ~shown)]}
    design = Design(terms, np.stack([np.ones((areas, 2)), *columns], axis=-1)[:, :, None])
    return jax.device_put(LatentModel(design, means, hyperpriors, start, dict(observations)))
