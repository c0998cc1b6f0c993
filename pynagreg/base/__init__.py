"""Stands in for ``naginterfaces.base``, of which only `utils` is provided."""

from pynagreg.base import utils

__all__ = ["utils"]
