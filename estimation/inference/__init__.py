"""Posterior draws for a latent Gaussian model."""
