"""What the three script functions return."""

from pynagreg._results.base import FitWarning
from pynagreg._results.bounded import BoundedResult
from pynagreg._results.quantile import QuantileResult
from pynagreg._results.stepwise import Step, StepwiseResult

__all__ = ["BoundedResult", "FitWarning", "QuantileResult", "Step", "StepwiseResult"]
