"""The generators of ``naginterfaces.library.rand`` that the bootstrap uses."""

from typing import Any

from pynagreg._inputs import Integers
from pynagreg._nag.random import g05kff, g05kgf
from pynagreg.library._exits import call

__all__ = ["init_nonrepeat", "init_repeat"]


def init_repeat(genid: int, seed: Any, subid: int = 0) -> dict[str, Integers]:
    """Start a repeatable stream of random numbers. See `pynagreg.g05kff`.

    Returns
    -------
    statecomm : dict
        For `correg.quantile_linreg`, which advances it in place.

    Examples
    --------
    >>> from pynagreg.library import rand
    >>> list(rand.init_repeat(genid=3, seed=[1762543]))
    ['state']
    """
    return call("rand.init_repeat", lambda: g05kff(genid, subid, seed), _statecomm)


def init_nonrepeat(genid: int, subid: int = 0) -> dict[str, Integers]:
    """Start a stream of random numbers from the clock. See `pynagreg.g05kgf`.

    Returns
    -------
    statecomm : dict
        For `correg.quantile_linreg`, which advances it in place.

    Examples
    --------
    >>> from pynagreg.library import rand
    >>> list(rand.init_nonrepeat(genid=3))
    ['state']
    """
    return call("rand.init_nonrepeat", lambda: g05kgf(genid, subid), _statecomm)


def _statecomm(state: Integers) -> dict[str, Integers]:
    return {"state": state}
