"""How food expenditure rises with income, for frugal and for lavish households.

The data are Ernst Engel's (1857) on 235 Belgian households, as used by Koenker and Bassett (1982).
They are statsmodels' public-domain copy, rounded to four decimals.
"""

from pathlib import Path

import numpy as np

import pynagreg

engel = np.genfromtxt(Path(__file__).parent / "data" / "engel.csv", delimiter=",", names=True)
income, food = (engel[name] for name in engel.dtype.names)
tau = [0.10, 0.25, 0.50, 0.75, 0.90]

# For a new script. The spread grows with income, which the sandwich errors allow for.
print(pynagreg.quantile_regression({"income": income}, food, tau, interval="hks").summary())

# As NAG's example calls it.
iopts, opts = np.zeros(100, dtype=int), np.zeros(100)
for option in "Initialize = g02qgf", "Interval Method = IID", "Matrix Returned = Covariance":
    pynagreg.g02zkf(option, iopts, opts)
fit = pynagreg.g02qgf(1, "Y", income, [1], food, tau, iopts=iopts, opts=opts)

print("\ng02qgf, with IID limits\n  tau  term    lower estimate    upper   variance")
for k, quantile in enumerate(tau):
    for j in range(2):
        limits = f"{fit.bl[j, k]:9.3f}{fit.b[j, k]:9.3f}{fit.bu[j, k]:9.3f}"
        print(f"{quantile:5.2f}{j + 1:6d}{limits}{fit.ch[j, j, k]:11.3e}")
