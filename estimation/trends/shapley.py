"""Shapley's split of a change in a rate on the logit scale, without visiting every subset of its parts."""

import math
from typing import Literal

import numpy as np

Weights = Literal["shapley", "equal"]
_ROUNDING = 1e-11


def split(base: np.ndarray, shifts: np.ndarray, weights: Weights = "shapley") -> np.ndarray:
    """Give each part's share of expit(base + Σ shifts) − expit(base). The parts are on the first axis of `shifts`.

    For exp, a part's effect averaged over subsets that hold each other part with probability t is a product, and
    Shapley's value is its integral over t (Owen 1972): a polynomial, which Gauss's rule gives exactly. Expit is a
    quickly converging series of exponentials. Graetz and Elo weight all subsets equally, which is t = ½ alone, and
    adds up only roughly.
    """
    nodes, node_weights = np.polynomial.legendre.leggauss(math.ceil(len(shifts) / 2) if weights == "shapley" else 1)
    highest_logits = base + np.maximum(shifts, 0).sum(axis=0)
    highest = float(highest_logits.max())
    if highest > -0.5:
        raise ValueError("The series needs rates well under one half.")
    parts = np.zeros_like(shifts)
    # expit(x) = exp(x) − exp(2x) + exp(3x) − …
    for power in range(1, math.ceil(math.log(_ROUNDING) / highest) + 1):
        # Later terms matter only where rates are high.
        where = power * highest_logits > math.log(_ROUNDING)
        growth = np.expm1(power * shifts[:, where])
        scale = (-1) ** (power + 1) * np.exp(power * base[where])
        for node, weight in zip((nodes + 1) / 2, node_weights / 2, strict=True):
            factors = 1 + node * growth
            parts[:, where] += weight * scale * factors.prod(axis=0) * growth / factors
    return parts
