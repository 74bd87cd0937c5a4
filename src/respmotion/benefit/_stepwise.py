"""Stepwise selection by F-test, on a swept cross-product matrix: a step costs no new regression."""

from functools import cache

import numpy as np
from scipy import special

from respmotion.core.arrays import Floats, Ints
from respmotion.core.compiled import compiled

P_IN, P_OUT = 0.05, 0.10
# A feature of which the others leave less than this share is theirs over again.
COLLINEAR = 1e-9


@cache
def critical_f(rows: int) -> Floats:
    """To enter and to stay, by the residual's degrees of freedom."""
    return np.asarray(
        special.fdtri(1, np.arange(rows + 1).clip(1), 1 - np.array([[P_IN], [P_OUT]]))
    )


@compiled
def _sweep(matrix: Floats, k: int) -> None:
    """Bring column k into the regression, or take it out again."""
    pivot = matrix[k, k]
    for j in range(len(matrix)):
        matrix[k, j] /= pivot
    for i in range(len(matrix)):
        if i != k:
            factor = matrix[i, k]
            for j in range(len(matrix)):
                matrix[i, j] -= factor * matrix[k, j]
            matrix[i, k] = -factor / pivot
    matrix[k, k] = 1 / pivot


@compiled
def stepwise(matrix: Floats, rows: int, limits: Floats) -> np.ndarray:
    """`matrix` starts as cross-products of [1, features, target], and gains the coefficients."""
    y = len(matrix) - 1
    _sweep(matrix, 0)
    whole, chosen, count = np.empty(y + 1), np.zeros(y, np.bool_), 0
    for k in range(y + 1):
        whole[k] = matrix[k, k]
    for _ in range(4 * y):
        weakest, strongest, least, most = 0, 0, np.inf, 0.0
        for k in range(1, y):
            if chosen[k] or matrix[k, k] > COLLINEAR * max(whole[k], 1.0):
                change = matrix[k, y] ** 2 / matrix[k, k]
                if chosen[k] and change < least:
                    weakest, least = k, change
                elif not chosen[k] and change > most * (1 + 1e-9):
                    strongest, most = k, change
        freedom, left = rows - count - 1, max(matrix[y, y], 1e-12 * whole[y])
        if weakest and least * freedom < limits[1, freedom] * left:
            k = weakest
        elif (
            strongest
            and freedom > 2
            and left > 1e-11 * whole[y]
            and most * (freedom - 1) > limits[0, freedom - 1] * (left - most)
        ):
            k = strongest
        else:
            break
        _sweep(matrix, k)
        chosen[k] = not chosen[k]
        count += 1 if chosen[k] else -1
    return chosen


def leave_each_out(data: Floats, patients: Ints, limits: Floats) -> tuple[Floats, Floats, float]:
    """Select once without each patient: each feature's share of the runs, their sizes, their error.

    `data` has the columns [1, features, target], and each patient's rows together and
    scaled by the root of their weights. The degrees of freedom count patients.
    """
    edges = np.r_[0, np.flatnonzero(np.diff(patients)) + 1, len(data)]
    chosen = np.zeros((len(edges) - 1, data.shape[1] - 1), np.bool_)
    error = _select_without_each(data, data.T @ data, edges, limits, chosen)
    return chosen[:, 1:].mean(axis=0), chosen.sum(axis=1, dtype=float), error


@compiled
def _select_without_each(
    data: Floats, whole: Floats, edges: Ints, limits: Floats, selections: np.ndarray
) -> float:
    """Loops alone: Numba takes seconds to compile NumPy's functions on whole arrays."""
    y, error = data.shape[1] - 1, 0.0
    for run in range(len(selections)):
        first, stop = edges[run], edges[run + 1]
        matrix = whole.copy()
        for n in range(first, stop):
            for i in range(y + 1):
                for j in range(y + 1):
                    matrix[i, j] -= data[n, i] * data[n, j]
        chosen = stepwise(matrix, len(selections) - 1, limits)
        for k in range(y):
            selections[run, k] = chosen[k]
        for n in range(first, stop):
            guess = matrix[0, y] * data[n, 0]
            for k in range(1, y):
                guess += matrix[k, y] * data[n, k] if chosen[k] else 0.0
            error += (guess - data[n, y]) ** 2
    return error
