"""Stepwise, bounded and quantile regression on a Fortran core."""
# ruff: noqa: F403

from pynagreg import _startup  # noqa: F401
from pynagreg._nag.bounded import *
from pynagreg._nag.ifail import *
from pynagreg._nag.options import *
from pynagreg._nag.quantile import *
from pynagreg._nag.random import *
from pynagreg._nag.stepwise import *
from pynagreg._nag.units import *
from pynagreg._results import *
from pynagreg._scripts.bounded import *
from pynagreg._scripts.quantile import *
from pynagreg._scripts.stepwise import *
