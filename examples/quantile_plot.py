"""Draw how food expenditure depends on income at each quantile, in Engel's households."""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from pynagreg import quantile_regression

income, food = np.loadtxt(Path(__file__).parent / "data/engel.csv", delimiter=",", skiprows=1).T
fit = quantile_regression({"income": income}, food, np.arange(2, 19) / 20, interval="hks")

figure, (data, *panels) = plt.subplots(1, 3, figsize=(11, 3.3), layout="constrained")
fit.plot(axes=panels)

data.scatter(income, food, s=8, color="0.6", linewidths=0)
ends = np.array([income.min(), 3000])
for k, colour in (16, "C3"), (8, "C0"), (0, "C2"):
    data.plot(ends, fit.predict(ends)[:, k], color=colour, label=f"quantile {fit.tau[k]:g}")
data.set(title="Engel's households", xlabel="Income", ylabel="Food expenditure")
data.spines[["top", "right"]].set_visible(False)
data.legend(frameon=False, fontsize="small")

path = sys.argv[1] if len(sys.argv) > 1 else "engel.png"
figure.savefig(path, dpi=110)
print(f"Wrote {path}")
