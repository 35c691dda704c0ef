"""A binary min-heap for kernels, in an array of (key, item) rows."""

import numpy as np

from fsmp_deap.compiled import helper


@helper
def push(heap: np.ndarray, size: int, key: float, item: int) -> int:
    """Gives the new size."""
    hole = size
    while hole and heap[(hole - 1) // 2, 0] > key:
        parent = (hole - 1) // 2
        heap[hole, 0], heap[hole, 1] = heap[parent, 0], heap[parent, 1]
        hole = parent
    heap[hole, 0], heap[hole, 1] = key, item
    return size + 1


@helper
def pop(heap: np.ndarray, size: int) -> tuple[int, int]:
    """Gives the item with the smallest key, and the new size."""
    top, size = int(heap[0, 1]), size - 1
    key, item, hole = heap[size, 0], heap[size, 1], 0
    while 2 * hole + 1 < size:
        child = 2 * hole + 1
        if child + 1 < size and heap[child + 1, 0] < heap[child, 0]:
            child += 1
        if heap[child, 0] >= key:
            break
        heap[hole, 0], heap[hole, 1] = heap[child, 0], heap[child, 1]
        hole = child
    heap[hole, 0], heap[hole, 1] = key, item
    return top, size
