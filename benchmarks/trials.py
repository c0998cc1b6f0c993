"""What the studies of coverage share."""

import os
from collections.abc import Callable, Iterable
from multiprocessing import get_context
from typing import Any


def in_parallel(function: Callable[..., Any], arguments: Iterable[tuple[Any, ...]]) -> list[Any]:
    """Call a function on each tuple, with a process of one thread for each core."""
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    with get_context("spawn").Pool() as pool:
        return pool.starmap(function, arguments, chunksize=1)


def print_row(*cells: Any) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
