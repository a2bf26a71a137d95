"""Hands a grid to TMB, the Lancet paper's engine. On Debian: apt install r-cran-tmb r-cran-jsonlite r-base-dev."""

import json
import shutil
import subprocess
from pathlib import Path

import jax
import numpy as np

from estimation.engine.mode import first_guess
from estimation.engine.vectors import unpack
from estimation.models.county import county_model
from estimation.preparation.grid import Grid

SOURCE = Path(__file__).parent / "tmb"


def is_installed() -> bool:
    command = ["Rscript", "-e", "library(TMB); library(jsonlite)"]
    return bool(shutil.which("Rscript")) and subprocess.run(command, capture_output=True).returncode == 0


def compile_in(folder: Path) -> None:
    shutil.copy(SOURCE / "county.cpp", folder)
    command = ["Rscript", "-e", 'TMB::compile("county.cpp", "-O2", framework = "TMBad")']
    subprocess.run(command, cwd=folder, check=True, capture_output=True)


def fit_in(folder: Path, grid: Grid, draws: int) -> dict:
    """From the same starting point as our engine's."""
    model = jax.device_get(county_model(grid, padded=False))
    terms = {term.name: term for term in model.design.terms}
    by_age = terms["county_by_age"]
    graph = by_age.factors[0].graph
    data = {name: grid.rows[name].to_numpy() for name in ("cell", "least", "most", "person_years")} | {
        "covariates": model.design.covariates[:, 0, 0, 1:],
        "by_age": by_age.bases[-1],
        "by_knot": by_age.factors[-1].relative,
        "by_end": terms["age_residual"].factors[-1].relative,
        "edges": np.array([(a, b) for a, around in enumerate(graph.neighbors) for b in around if a < b]),
        "anchors": graph.anchors,
        "eigenvalues": graph.eigenvalues,
        "level": model.means["intercept"].squeeze(),
    }
    coefficients = {name: x.squeeze() for name, x in unpack(model.design, first_guess(model)).items()}
    hyper = {name.replace(".", "_"): x for name, x in model.start.items()}
    given = {"data": data, "coefficients": coefficients, "hyper": hyper, "draws": draws}
    (folder / "input.json").write_text(json.dumps(given, default=lambda array: array.tolist()))
    subprocess.run(["Rscript", SOURCE / "fit.R", folder], check=True)
    found = json.loads((folder / "output.json").read_text())
    return found | {"log_rates": np.reshape(found["log_rates"], model.design.shape)}
