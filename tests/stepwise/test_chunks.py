import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from stepwise.oracle import problem

from pynagreg import stepwise

UNEVEN = (0, 1, 250, 0, 3, 2, *[9] * 16, 0)


@pytest.fixture(autouse=True)
def threaded():
    with dask.config.set(scheduler="threads"):
        yield


def assert_same_as_in_memory(x, y, weights=None, rtol=1e-11, **settings):
    seen = []
    lazy_weights = None if weights is None else da.from_array(weights, 77)
    lazy_x, lazy_y = da.from_array(x, (UNEVEN, 5)), da.from_array(y, 130)
    fit = stepwise(lazy_x, lazy_y, weights=lazy_weights, monitor=seen.append, **settings)
    plain = stepwise(x, y, weights=weights, **settings)
    assert [step[:2] for step in seen] == [step[:2] for step in plain.steps]
    assert (fit.steps, fit.df, fit.n_obs) == (tuple(seen), plain.df, plain.n_obs)
    assert_allclose(fit.coef, plain.coef, rtol=rtol)
    return fit, plain


@pytest.mark.parametrize("seed", range(6))
def test_sorted_rows_a_rare_dummy_and_chunks_without_weight(seed):
    x, y = problem(seed, 400, 130 if seed == 0 else 8)
    x, y = x[np.argsort(y)], np.sort(y)
    x[:, 5] = np.arange(400) == 252
    x[:, 6] = 0.1
    y[252] += 30
    weights = np.random.default_rng(seed).uniform(size=400) if seed % 2 else None
    if weights is not None:
        weights[:20] = weights[256:290] = 0
    fit, plain = assert_same_as_in_memory(x, y, weights, criterion=["f", "aic", "bic"][seed % 3])
    assert 5 in fit.selected
    assert_allclose([*fit.stderr, fit.rms], [*plain.stderr, plain.rms], rtol=1e-11)


def test_large_means_and_extreme_units():
    x, y = problem(1, 400)
    x = (x + 1e9) * 10.0 ** np.array([0, 200, -200, 100, -100, 0, 0, 0])
    fit, plain = assert_same_as_in_memory(x, y * 1e-50, np.full(400, 1e-200))
    assert_allclose(fit.stderr, plain.stderr, rtol=1e-11)


def test_a_search_that_needs_several_passes():
    x, y = problem(2, 400)
    assert len(assert_same_as_in_memory(x, y + 1e9 * x[:, 7], rtol=1e-5)[0].selected) > 2
    assert assert_same_as_in_memory(x, 1 + x[:, 1] + x[:, 2])[0].selected == (1, 2)


def test_an_ordinary_fit_reads_the_data_twice():
    x, y = problem(3, 400)
    reads = []

    def read(block):
        reads.append(len(block))
        return block

    stepwise(da.from_array(x, (100, 8)).map_blocks(read, meta=x[:0]), y)
    assert sum(reads) == 2 * 400


def test_frames_keep_their_names_and_locate_a_nan():
    x, y = problem(4, 400, 4)
    frame = pd.DataFrame(x, columns=list("abcd")).assign(y=y)
    lazy = dd.from_pandas(frame, npartitions=4)
    fit = stepwise(lazy[list("abcd")], lazy.y, include="d")
    assert fit.names == tuple("abcd")
    assert_allclose(fit.coef, stepwise(x, y, include=3).coef)

    frame.loc[230, "c"] = np.nan
    lazy = dd.from_pandas(frame, npartitions=4)
    with pytest.raises(ValueError, match="column 'c', row 30 of chunk 2"):
        stepwise(lazy[list("abcd")], lazy.y)


def test_bad_settings_are_refused_before_any_pass():
    unreadable = da.ones((10, 2)).map_blocks(lambda block: 1 / 0, meta=np.ones((0, 2)))
    with pytest.raises(ValueError, match="f_in"):
        stepwise(unreadable, np.ones(10), f_in=-1)
