"""Bounded least squares: NAG's published example, then a non-negative mixture."""

import numpy as np

from pynagreg import bounded_lstsq, e04pcf

a = [
    [0.05, 0.05, 0.25, -0.25],
    [0.25, 0.25, 0.05, -0.05],
    [0.35, 0.35, 1.75, -1.75],
    [1.75, 1.75, 0.35, -0.35],
    [0.30, -0.30, 0.30, 0.30],
    [0.40, -0.40, 0.40, 0.40],
]
b = [1, 2, 3, 4, 5, 6]

fit = e04pcf(1, a, b, bl=[1, 1, 1, 1], bu=[5, 5, 5, 5])
print("e04pcf: a 6 x 4 matrix of rank 3, with every variable between 1 and 5")
print("Solution     ", *(f"{value:8.4f}" for value in fit.x))
print("Dual solution", *(f"{value:8.4f}" for value in fit.w))
print(f"Residual norm {fit.rnorm:8.4f}")

# Which of five overlapping peaks are in a noisy spectrum? No amount can be negative.
wavelength = np.linspace(0, 1, 200)[:, None]
peaks = np.exp(-(((wavelength - [0.3, 0.4, 0.5, 0.6, 0.7]) / 0.15) ** 2))
amounts = [2.0, 0.0, 1.0, 0.0, 0.5]
spectrum = peaks @ amounts + np.random.default_rng(1).normal(scale=0.05, size=200)

print(f"\nbounded_lstsq: a mixture with the true amounts {amounts}")
print(bounded_lstsq(peaks, spectrum, lower=0).summary())
