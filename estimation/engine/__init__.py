"""Latent Gaussian models, described once as terms, and draws from their posteriors. Importing this package loads JAX.

A model gives a log rate to every *cell* of a table with the axes (area, period, group, sex, age):

    η = Z x,        x | θ ~ Normal(0, Q(θ)⁻¹),        observations | η ~ likelihood.

The *coefficients* x belong to the model's *terms*. The design matrix Z takes them to the cells. The *hyperparameters*
θ, such as standard deviations, set the prior precision Q. With W the diagonal matrix of the likelihood's curvature in
each cell, the posterior precision is H = Q + Zᵀ W Z. None of Z, Q and H is ever formed: only their products are.

A term is *local* if each area has coefficients of its own, and *shared* otherwise. A *batch* is several vectors of
coefficients, or several tables of cells, with one more axis that comes last.

To read the package, go in this order:

1. Describing a model: `graphs`, `hyperpriors`, `priors`, `axes`, `terms`, `design`, `likelihood` and `latent`.
   `requirements` lists what the engine refuses, and `sums` is for deaths that are known only as sums over cells.
2. Solving with H: `vectors`, `sweeps`, `hessian`, `preconditioner` and `coarse`; and for sums, `sum_weights`.
3. Fitting: `mode`, `marginal`, `search` and `hyperparameters`.
4. Drawing: `noise` and `laplace`, or `program`, `chains` and `nuts`; then `posterior` and `spool`.
"""

import jax

# A national log density is in the millions, and Newton's line search compares its last digits.
jax.config.update("jax_enable_x64", True)
