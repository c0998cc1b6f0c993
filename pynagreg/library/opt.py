"""Bounded least squares, as in ``naginterfaces.library.opt``."""

from typing import Any, NamedTuple

from pynagreg._inputs import Floats, Integers
from pynagreg._nag.bounded import e04pcf
from pynagreg.library._exits import call

__all__ = ["bnd_lin_lsq"]


class BndLinLsqReturnData(NamedTuple):
    """The result of `bnd_lin_lsq`."""

    a: Floats
    b: Floats
    x: Floats
    rnorm: float
    nfree: int
    w: Floats
    indx: Integers


def bnd_lin_lsq(
    a: Any, b: Any, bl: Any, bu: Any, itype: int = 1, tol: float = 0.0
) -> BndLinLsqReturnData:
    """Minimise the length of ``a @ x - b`` for ``bl <= x <= bu``. See `pynagreg.e04pcf`.

    Returns
    -------
    a, b, x, rnorm, nfree, w, indx
        A named tuple. The transformed `a` and `b` are new arrays, and ``indx`` counts from 1.

    Examples
    --------
    >>> from pynagreg.library import opt
    >>> opt.bnd_lin_lsq([[1, 0], [0, 1]], [2, -1], bl=[0, 0], bu=[5, 5]).x
    array([2., 0.])
    """
    return call("opt.bnd_lin_lsq", lambda: e04pcf(itype, a, b, bl, bu, tol), BndLinLsqReturnData)
