"""Exact quantiles of values that are spread over chunks, as in Floyd and Rivest's selection.

A sample brackets each quantile, and one pass counts the values below the bracket and collects those
inside. A bracket that misses is widened.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pynagreg._dask.chunks import Chunk, RowChunks
from pynagreg._inputs import Floats

_Tally = tuple[Any, Floats]
"""The counts below the bracket and at each of its ends, and the values strictly inside."""


def exact_quantiles(
    rows: RowChunks,
    values_of: Callable[[Chunk, int], Floats],
    count: int,
    samples: dict[int, Floats],
    probabilities: Sequence[float],
) -> dict[int, list[float]]:
    """Return NumPy's default quantiles of ``values_of(chunk, key)`` for each key of `samples`.

    Each series has `count` values, and a sample of them that may be empty.
    """
    found: dict[tuple[int, float], float] = {}
    errors = 3.0
    while wanted := [(key, q) for key in samples for q in probabilities if (key, q) not in found]:
        brackets = {(key, q): _bracket(samples[key], q, errors) for key, q in wanted}
        tallies = rows.reduce(_tally, _merge, values_of, brackets)
        for (key, q), tally in tallies.items():
            position = q * (count - 1)
            ranks = int(position), min(int(position) + 1, count - 1)
            low, high = (_value_at(rank, brackets[key, q], tally) for rank in ranks)
            if low is not None and high is not None:
                found[key, q] = low + (position - ranks[0]) * (high - low)
        errors *= 4
    return {key: [found[key, q] for q in probabilities] for key in samples}


def _bracket(sample: Floats, probability: float, errors: float) -> tuple[float, float]:
    margin = errors * 0.5 / np.sqrt(max(len(sample), 1))
    low, high = probability - margin, probability + margin
    return (
        np.quantile(sample, low, method="lower") if low > 0 else -np.inf,
        np.quantile(sample, high, method="higher") if high < 1 else np.inf,
    )


def _tally(
    chunk: Chunk, values_of: Callable[[Chunk, int], Floats], brackets: dict[Any, Any]
) -> dict[Any, _Tally]:
    tallies, current = {}, None
    for (key, q), (low, high) in brackets.items():
        if key != current:
            current, values = key, values_of(chunk, key)
        # The ends are only counted, so that ties do not swell what is sent.
        tests = values < low, values == low, (values == high) & (high > low)
        counts = np.array([np.count_nonzero(test) for test in tests])
        tallies[key, q] = counts, values[(values > low) & (values < high)]
    return tallies


def _merge(earlier: dict[Any, _Tally], later: dict[Any, _Tally]) -> dict[Any, _Tally]:
    return {
        key: (counts + later[key][0], np.concatenate([inside, later[key][1]]))
        for key, (counts, inside) in earlier.items()
    }


def _value_at(rank: int, bracket: tuple[float, float], tally: _Tally) -> float | None:
    (below, at_low, at_high), inside = tally
    rank -= below + at_low
    if not -at_low <= rank < len(inside) + at_high:
        return None
    if 0 <= rank < len(inside):
        return float(np.partition(inside, rank)[rank])
    return bracket[int(rank >= 0)]
