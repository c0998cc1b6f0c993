"""The extras load only when they are used, and a missing one says how to get it."""

import importlib
import subprocess
import sys

import pytest
from support import engel

from pynagreg import formula, quantile_regression, stepwise

OPTIONAL = {"matplotlib", "tqdm", "sklearn", "pandas", "polars", "pyarrow", "dask", "distributed"}
OPTIONAL |= {"formulaic", "narwhals", "scipy.sparse"}


def test_fitting_loads_nothing_optional():
    script = """
import sys, scipy.linalg
unavoidable = set(sys.modules)
import pynagreg, pynagreg.library, pynagreg.base.utils
x, y = list(range(50)), [i * i % 17 + i for i in range(50)]
for function in pynagreg.stepwise, pynagreg.bounded_lstsq, pynagreg.quantile_regression:
    fit = function(x, y)
    fit.summary(), fit.predict(x)
print(*set(sys.modules) - unavoidable)
"""
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "pynagreg._core" in loaded
    assert OPTIONAL.isdisjoint(loaded)


@pytest.mark.parametrize(
    ("module", "package", "use"),
    [
        ("matplotlib", "matplotlib", lambda: stepwise(*engel()).plot()),
        ("matplotlib", "matplotlib", lambda: quantile_regression(*engel()).plot()),
        ("tqdm", "tqdm", lambda: quantile_regression(*engel(), progress=True)),
        ("formulaic", "formulaic", lambda: formula.stepwise("y ~ 1", {"y": [1, 2]})),
        ("sklearn", "scikit-learn", lambda: importlib.import_module("pynagreg.estimators")),
    ],
)
def test_a_missing_extra_gives_the_install_command(module, package, use, monkeypatch):
    for name in list(sys.modules):
        if name.startswith((f"{module}.", "pynagreg.estimators")):
            monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=f"pip install {package}$"):
        use()
