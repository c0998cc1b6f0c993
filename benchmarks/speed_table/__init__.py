"""The parts of ``speed.py``. At import they need only NumPy, so any interpreter can load them."""

from speed_table import bounded, quantile, stepwise

WORKLOADS = [*quantile.WORKLOADS, *bounded.WORKLOADS, *stepwise.WORKLOADS]
