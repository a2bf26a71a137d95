"""Work in threads."""

from estimation.core.threads import in_threads


def test_threads_keep_the_order_and_take_items_only_as_needed():
    taken = []
    results = in_threads(lambda item: item**2, (taken.append(item) or item for item in range(100)))
    assert (next(results), len(taken)) == (0, 4)
    assert list(results) == [item**2 for item in range(1, 100)]
