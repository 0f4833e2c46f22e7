"""The exact lasso path (Efron et al., 2004).

`GramLasso` on a grid of 500 penalties finds the same entries, but with ties, and takes 25 times as long for 400
columns (`pipelines.benchmarks.versions`).
"""

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp._base.kernels import njit

_DEPENDENT = 1e-11  # a column that the active ones explain up to this share of its variance cannot join them
_PATH_END = 1e-9  # the last penalty, as a share of the first


@njit(cache=True, nogil=True)
def first_entries(matrix: Array, is_gram: bool, products: Array, groups: Indices) -> Array:
    """The penalty at which each column first enters the path, times its coefficient's sign; else 0.

    `matrix` is the Gram matrix or, unless `is_gram`, holds a column of norm 1 in each row. The path stops once
    every group has had a member in.
    """
    m = len(products)
    most = min(m, matrix.shape[1])
    L, rows = np.zeros((most, most)), np.empty((most, m))  # the active Gram's Cholesky factor, and its rows
    active, coef, signs = np.empty(most, np.intp), np.zeros(most), np.zeros(most)
    barred = np.zeros(m, np.bool_)
    entries, gradient = np.zeros(m), products.copy()
    waiting = np.ones(groups.max() + 1, np.bool_)
    joining, leaving, k = int(np.argmax(np.abs(gradient))), -1, 0
    penalty = abs(gradient[joining])
    end = _PATH_END * penalty
    for _ in range(20 * m):
        if penalty <= end:
            break
        just_left = -1
        if leaving >= 0:
            just_left = active[leaving]
            _remove(L, rows, active, coef, signs, k, leaving)
            k -= 1
            barred[:] = False
            barred[active[:k]] = True
        else:
            if entries[joining] == 0:
                entries[joining] = penalty * np.sign(gradient[joining])
                waiting[groups[joining]] = False
            if not waiting.any() or k == most:
                break
            rows[k] = matrix[joining] if is_gram else matrix @ matrix[joining]
            barred[joining] = True
            if _extend(L, rows[k][active[:k]], rows[k, joining], k):
                active[k], coef[k], signs[k] = joining, 0.0, np.sign(gradient[joining])
                k += 1
        direction = _back_substitute(L, _forward_substitute(L, signs[:k]))
        slope = direction @ rows[:k]
        step, joining, leaving = _next_event(penalty, gradient, slope, barred, just_left, coef[:k], direction)
        coef[:k] += step * direction
        gradient -= step * slope
        penalty -= step
    return entries


@njit(cache=True, nogil=True)
def _next_event(
    penalty: float,
    gradient: Array,
    slope: Array,
    barred: Array,
    just_left: int,
    coef: Array,
    direction: Array,
) -> tuple[float, int, int]:
    """How far the penalty falls until a column joins or an active one leaves, and which."""
    step, joining, leaving = penalty, -1, -1
    for j in range(len(gradient)):
        if not barred[j]:
            for side in (-1.0, 1.0):
                closing = 1 - side * slope[j]
                if closing > 1e-12 and not (j == just_left and side * gradient[j] > 0):
                    distance = max(penalty - side * gradient[j], 0.0) / closing
                    if distance < step:
                        step, joining = distance, j
    for a in range(len(coef)):
        if coef[a] * direction[a] < 0 and -coef[a] / direction[a] < step:
            step, leaving = -coef[a] / direction[a], a
    return step, joining, leaving


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def _forward_substitute(L: Array, b: Array) -> Array:
    x = b.copy()
    for i in range(len(x)):
        total = 0.0
        for j in range(i):
            total += L[i, j] * x[j]
        x[i] = (x[i] - total) / L[i, i]
    return x


@njit(cache=True, nogil=True)
def _back_substitute(L: Array, b: Array) -> Array:
    x = b.copy()
    for i in range(len(x) - 1, -1, -1):
        x[i] = value = x[i] / L[i, i]
        for j in range(i):
            x[j] -= value * L[i, j]
    return x


@njit(cache=True, nogil=True)
def _extend(L: Array, products: Array, square: float, k: int) -> bool:
    """Add a row to the factor for a column with these products, unless the active columns explain it."""
    row = _forward_substitute(L, products)
    left = square - np.sum(row * row)
    if left <= _DEPENDENT * square:
        return False
    L[k, :k], L[k, k] = row, np.sqrt(left)
    return True


@njit(cache=True, nogil=True)
def _remove(L: Array, rows: Array, active: Indices, coef: Array, signs: Array, k: int, position: int) -> None:
    """Close the gap that an active column leaves, and make `L` triangular again by Givens rotations."""
    cosine, sine = np.empty(k), np.empty(k)
    for i in range(position, k - 1):
        active[i], coef[i], signs[i] = active[i + 1], coef[i + 1], signs[i + 1]
        for j in range(rows.shape[1]):
            rows[i, j] = rows[i + 1, j]
        for j in range(i + 2):
            L[i, j] = L[i + 1, j]
        for j in range(position, i + 1):
            a, b = L[i, j], L[i, j + 1]
            if j == i:
                cosine[j], sine[j] = a / np.hypot(a, b), b / np.hypot(a, b)
            L[i, j], L[i, j + 1] = cosine[j] * a + sine[j] * b, cosine[j] * b - sine[j] * a
