"""Latent Gaussian models, described once as terms, and their posterior draws. Importing this package loads JAX."""

import jax

# A national log density is in the millions, and Newton's line search compares its last digits.
jax.config.update("jax_enable_x64", True)
