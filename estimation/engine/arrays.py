"""Arrays, and the frozen dataclasses of arrays that are passed to compiled functions."""

import copy
from collections.abc import Iterable
from dataclasses import field, fields
from functools import reduce
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Values = np.ndarray | Array
"""An array that is NumPy's outside compiled functions, and JAX's inside them."""
Tree = TypeVar("Tree")
Record = TypeVar("Record", bound="DataclassInstance")


def static(**options: Any) -> Any:
    """Declare a dataclass field that JAX treats as part of the structure, and not as data."""
    return field(metadata={"static": True}, **options)


def checked_pytree(cls: type[Record]) -> type[Record]:
    """Register with JAX a dataclass whose `__post_init__` looks at the values in its arrays.

    JAX takes its arguments apart, and puts them together again with placeholders where the arrays were. It does so
    here without calling the constructor, so that `__post_init__` sees only the real values that a caller gave.
    """
    static_names = [entry.name for entry in fields(cls) if entry.metadata.get("static")]
    data_names = [entry.name for entry in fields(cls) if not entry.metadata.get("static")]

    def take_apart(instance: Record) -> tuple[list, tuple]:
        data = [getattr(instance, name) for name in data_names]
        structure = tuple(getattr(instance, name) for name in static_names)
        return data, structure

    def put_together(structure: tuple, data: Iterable) -> Record:
        instance = object.__new__(cls)
        vars(instance).update(zip(static_names, structure, strict=True))
        vars(instance).update(zip(data_names, data, strict=True))
        return instance

    jax.tree_util.register_pytree_node(cls, take_apart, put_together)
    return cls


def replace_unchecked(instance: Tree, **changes: object) -> Tree:
    """Copy a `checked_pytree` with some fields changed, inside a compiled function, where no value can be seen."""
    changed = copy.copy(instance)
    vars(changed).update(changes)
    return changed


def in_single_precision(tree: Tree) -> Tree:
    """Round every floating-point array in a nest of containers to 32 bits."""
    return jax.tree.map(lambda x: x.astype("float32") if jnp.issubdtype(x.dtype, jnp.floating) else x, tree)


def consecutive_slices(sizes: Iterable[int], start: int = 0) -> list[slice]:
    """Find where parts of these sizes lie when they are laid end to end.

    Examples
    --------
    >>> consecutive_slices([2, 3])
    [slice(0, 2, None), slice(2, 5, None)]
    """
    return [slice(first, end) for first, end in pairwise(accumulate(sizes, initial=start))]


def scale_rows(scale: Values, x: Values) -> Array:
    """Multiply each slice along the first axis of `x` by its entry in `scale`."""
    return jnp.multiply(scale.reshape(-1, *[1] * (x.ndim - 1)), x)


def kronecker(matrices: Iterable[Values]) -> Values:
    """Form the Kronecker product A ⊗ B ⊗ … of NumPy's matrices, or of JAX's."""

    def product(left: Values, right: Values) -> Values:
        return (left[:, None, :, None] * right[None, :, None]).reshape(len(left) * len(right), -1)

    return reduce(product, matrices)
