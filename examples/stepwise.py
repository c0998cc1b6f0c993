"""Find which of four compounds in Portland cement explain the heat given off as it sets.

The data are from Woods, Steinour and Starke (1932), known through Hald's textbook (1952). They are
also NAG's published example for g02eff.
"""

import numpy as np

from pynagreg import g02buf, g02eff, stepwise

# Percentages by weight, and calories per gram.
compounds = {
    "aluminate": [7, 1, 11, 11, 7, 11, 3, 1, 2, 21, 1, 11, 10],
    "alite": [26, 29, 56, 31, 52, 55, 71, 31, 54, 47, 40, 66, 68],
    "ferrite": [6, 15, 8, 8, 6, 9, 17, 22, 18, 4, 23, 9, 8],
    "belite": [60, 52, 20, 47, 33, 22, 6, 44, 22, 26, 34, 12, 12],
}
heat = [78.5, 74.3, 104.3, 87.6, 95.9, 109.2, 102.7, 72.5, 93.1, 115.9, 83.8, 113.3, 109.4]

# For a new script. Belite enters first, and leaves once two others have made it redundant.
print(stepwise(compounds, heat, f_out=2).summary())

# As NAG's example calls it, with the ready-made monitor.
print("\ng02buf and g02eff")
sw, wmean, c, _ = g02buf(np.column_stack([*compounds.values(), heat]))
fit = g02eff(len(heat), wmean, c, sw, isx=[1, 1, 1, 1], fin=4, fout=2, monlev=1)

print(f"\n {'Term':<12}{'Estimate':>12}{'Std. error':>12}")
for j in [0, *np.flatnonzero(fit.isx) + 1]:
    print(f" {f'Variable {j}' if j else 'Intercept':<12}{fit.b[j]:12.3E}{fit.se[j]:12.3E}")
print(f" {'Mean square':<12}{fit.rms:12.3E}")
