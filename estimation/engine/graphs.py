"""Which levels of an axis are neighbors: areas that adjoin, or successive periods or ages."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from estimation.engine.arrays import Values, scale_rows
from estimation.engine.errors import ModelError

# An island is a connected set of at most this many nodes.
_LARGEST_ISLAND = 4
_ANCHOR = 0.5


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Graph:
    """An undirected graph with its Laplacian, L = diag(degrees) − adjacency. Make one with `from_edges` or `chain`.

    Attributes
    ----------
    neighbors : (node, slot)
        Each node's neighbors. Its spare slots hold the node itself.
    anchors : (node,)
        How many more neighbors each node has that are fixed at zero. See `from_edges`.
    degrees : (node,)
        The number of neighbors, anchors included.
    eigenvalues : (node,)
        Those of L, from the least.
    eigenvectors : (node, node)
        Those of L, in columns, from the smoothest.

    Examples
    --------
    >>> Graph.chain(3).neighbors.tolist()
    [[1, 0], [0, 2], [1, 2]]
    """

    neighbors: Values
    anchors: Values
    degrees: Values
    eigenvalues: Values
    eigenvectors: Values

    @classmethod
    def from_edges(cls, size: int, edges: np.ndarray, anchor_islands: bool = False, slots: int = 1) -> "Graph":
        """Make a graph from its pairs of neighbors.

        Parameters
        ----------
        size
            The number of nodes.
        edges : (edge, 2)
            The positions of the two nodes that each edge joins, in either order.
        anchor_islands
            Whether to give each node of an island half a neighbor at zero. Under a Leroux prior an island's variance
            would be σ² / (1 − ρ), some 40 times σ², and draws of its rates would swamp any total that included them.
            An anchor makes that about 2 σ².
        slots
            The fewest slots for neighbors. Graphs of the same size and slots share compiled code.
        """
        if ((edges < 0) | (edges >= size)).any() or (edges[:, 0] == edges[:, 1]).any():
            raise ModelError(f"Each edge must join two different nodes, numbered from 0 to {size - 1}.")
        adjacency = np.zeros((size, size))
        adjacency[edges[:, 0], edges[:, 1]] = 1
        adjacency[edges[:, 1], edges[:, 0]] = 1
        counts = adjacency.sum(axis=1).astype(int)

        neighbors = np.repeat(np.arange(size)[:, None], max(counts.max(), slots), axis=1)
        for node, row in enumerate(adjacency):
            neighbors[node, : counts[node]] = np.flatnonzero(row)

        anchors = np.zeros(size)
        if anchor_islands:
            _, component = connected_components(csr_array(adjacency))
            anchors[np.bincount(component)[component] <= _LARGEST_ISLAND] = _ANCHOR
        degrees = counts + anchors
        eigenvalues, eigenvectors = np.linalg.eigh(np.diag(degrees) - adjacency)
        return cls(neighbors, anchors, degrees, np.maximum(eigenvalues, 0), eigenvectors)

    @classmethod
    def chain(cls, size: int) -> "Graph":
        """Make the graph in which each node adjoins the next."""
        return cls.from_edges(size, np.column_stack([np.arange(size - 1), np.arange(1, size)]))

    def is_same_as(self, other: "Graph") -> bool:
        """Say whether the two have the same neighbors, in the same slots, and the same anchors."""
        return np.array_equal(self.neighbors, other.neighbors) and np.array_equal(self.anchors, other.anchors)

    def laplacian_times(self, x: Array) -> Array:
        """Compute L x, along the first axis of `x`."""
        total = scale_rows(self.anchors, x)
        for slot in self.neighbors.T:
            total += x - jnp.asarray(x).at[slot].get(mode="promise_in_bounds")
        return total

    def adjacency_times(self, x: Array) -> Array:
        """Sum each node's neighbors, along the first axis of `x`."""
        return scale_rows(self.degrees, x) - self.laplacian_times(x)

    def laplacian_between(self, patterns: np.ndarray) -> np.ndarray:
        """Compute Pᵀ L P in NumPy, for patterns P of shape (node, pattern)."""
        differences = patterns[:, None] - patterns[self.neighbors]
        return patterns.T @ (self.anchors[:, None] * patterns + differences.sum(axis=1))
