"""Stands in for ``naginterfaces.library``: a script ports by changing its imports."""

from pynagreg.library import correg, opt, rand

__all__ = ["correg", "opt", "rand"]
