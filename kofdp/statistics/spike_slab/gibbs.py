"""Gibbs sweeps for the spike-and-slab posterior. They read nothing but the Gram matrix and its products with `y`."""

import math

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp._base.kernels import njit
from kofdp.statistics.spike_slab.posterior import NEIGHBOUR, Model, State

_REFRESH = 0.25  # the chance that effects which keep their columns are drawn anew, which is most of the cost
_LEAST_VARIANCE = 1e-6  # as a share of y's: the Gram matrix has single precision


@njit(cache=True, nogil=True, error_model="numpy")
def sweep(
    model: Model, state: State, total: float, dof: int, sweeps: int, record: bool, rng: np.random.Generator
) -> float:
    """Advance a chain for a `y` of squared norm `total`, and return its last standard deviation of the noise."""
    sigma = 1.0
    for _ in range(sweeps):
        sigma, slab = _draw_scales(model, state, total, dof, rng)
        log_odds = _draw_log_odds(model, state.taken, rng)
        _jump(model, state, sigma, slab, log_odds, rng)
        _update_groups(model, state, sigma, slab, log_odds, record, rng)
        if record:
            for j in range(len(state.coef)):
                state.coef_sum[j] += state.coef[j]
    return sigma


@njit(cache=True, nogil=True, error_model="numpy")
def _exponentiate(weights: Array, length: int) -> tuple[float, float]:
    """Turn the first `length` log weights into weights of at most 1. Return their sum and the log of their unit."""
    top, total = -np.inf, 0.0
    for i in range(length):
        top = max(top, weights[i])
    for i in range(length):
        weights[i] = math.exp(weights[i] - top)
        total += weights[i]
    return total, top


@njit(cache=True, nogil=True, error_model="numpy")
def _pick(weights: Array, length: int, point: float) -> int:
    """The entry in which the running sum of `weights` passes `point`."""
    chosen = 0
    for i in range(length):
        if weights[i] > 0:
            chosen, point = i, point - weights[i]
            if point < 0:
                break
    return chosen


@njit(cache=True, nogil=True, error_model="numpy")
def _draw_scales(
    model: Model, state: State, total: float, dof: int, rng: np.random.Generator
) -> tuple[float, float]:
    """The noise's standard deviation and the slab, jointly. The log of the former has a flat prior."""
    left, squares, k = total, 0.0, 0
    for j, value in enumerate(state.coef):
        if value != 0:
            left -= value * (state.products[j] + state.gradient[j])
            squares, k = squares + value * value, k + 1
    left, weights = max(left, _LEAST_VARIANCE * total), np.empty(len(model.slabs))
    for i, slab in enumerate(model.slabs):
        weights[i] = (
            model.slab_prior[i] - (k * math.log(slab) + (dof + k) * math.log(left + squares / slab)) / 2
        )
    mass = _exponentiate(weights, len(weights))[0]
    slab = model.slabs[_pick(weights, len(weights), mass * rng.random())]
    return math.sqrt((left + squares / slab) / (2 * rng.standard_gamma((dof + k) / 2))), slab


@njit(cache=True, nogil=True, error_model="numpy")
def _draw_log_odds(model: Model, count: Indices, rng: np.random.Generator) -> Array:
    """For each stratum, the log odds that a group has effects."""
    shapes, log_odds = model.strata.copy(), np.empty(len(model.strata))
    for g in range(len(count)):
        shapes[model.stratum[g], 0 if count[g] else 1] += 1
    for s in range(len(shapes)):
        log_odds[s] = math.log(rng.standard_gamma(shapes[s, 0]) / rng.standard_gamma(shapes[s, 1]))
    return log_odds


@njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"})
def _set_effect(gram: Array, gradient: Array, coef: Array, column: int, value: float) -> None:
    change, coef[column] = value - coef[column], value
    for j in range(len(gradient)):
        gradient[j] -= change * gram[column, j]


@njit(cache=True, nogil=True, error_model="numpy")
def _extend(
    gram: Array, columns: Indices, depth: int, score: float, slab: float, L: Array, w: Array
) -> float:
    """Add `columns[depth]` to a regression on those before it, and return the log of its Bayes factor.

    `L` is the Cholesky factor of the effects' precision, and `L @ w` the columns' z-scores, of which `score` is new.
    """
    left = 1 + 1 / slab
    for a in range(depth):
        value = float(gram[columns[a], columns[depth]])
        for b in range(a):
            value -= L[a, b] * L[depth, b]
        L[depth, a] = value / L[a, a]
        left -= L[depth, a] ** 2
        score -= L[depth, a] * w[a]
    left = max(left, 1 / slab)
    L[depth, depth] = math.sqrt(left)
    w[depth] = score / L[depth, depth]
    return (w[depth] ** 2 - math.log(left * slab)) / 2


@njit(cache=True, nogil=True, error_model="numpy")
def _update_groups(
    model: Model,
    state: State,
    sigma: float,
    slab: float,
    log_odds: Array,
    record: bool,
    rng: np.random.Generator,
) -> None:
    """For each group in turn, free at most one effect's place, then draw the version, that place and the effects.

    The group's effects are integrated out of the first two draws, so a strong one does not hold its version fast.
    """
    gram, gradient, coef, count, active = model.gram, state.gradient, state.coef, state.taken, state.active
    sets, keep, log_chances = model.sets, model.keep, state.log_chances
    most, widest, most_versions = active.shape[1], model.size.max(), log_chances.shape[1]
    L, w = np.empty((most, most)), np.empty(most)
    columns, held = np.empty(most, np.intp), np.empty(most, np.intp)
    z, evidence = np.empty(most_versions * widest), np.empty(most_versions)
    options, masses = np.empty((most_versions, widest + 1)), np.empty(most_versions)
    chances = np.empty(most_versions)
    shrink, occam = slab / (2 + 2 * slab), math.log1p(slab) / 2
    for g in range(len(count)):
        start, size, versions, k = model.start[g], model.size[g], model.versions[g], count[g]
        for i in range(size * versions):
            value = gradient[start + i]
            for a in range(k):
                value += gram[active[g, a], start + i] * coef[active[g, a]]
            z[i] = value / sigma
        for a in range(k):
            held[a] = (active[g, a] - start) % size
        depth = k
        if k and rng.random() >= keep[g, k]:
            depth -= 1
            held[int(rng.random() * k)] = held[depth]
        # The prior odds of one more effect, each side weighted by its chance of leading to these held places.
        grow = (
            sets[g, depth + 1]
            - sets[g, depth]
            + math.log((1 - keep[g, depth + 1]) / (depth + 1) / keep[g, depth])
        )
        if depth == 0:
            grow += log_odds[model.stratum[g]]
        for v in range(versions):
            base, weights = 0.0, options[v]
            for a in range(depth):
                columns[a] = start + v * size + held[a]
                base += _extend(gram, columns, a, z[columns[a] - start], slab, L, w)
            for i in range(size):
                if depth == 0:
                    weights[i] = grow + shrink * z[v * size + i] ** 2 - occam
                else:
                    columns[depth] = start + v * size + i
                    weights[i] = grow + _extend(gram, columns, depth, z[v * size + i], slab, L, w)
            for a in range(depth):
                weights[held[a]] = -np.inf
            weights[size] = 0.0
            masses[v], unit = _exponentiate(weights, size + 1)
            chances[v] = evidence[v] = base + unit + math.log(masses[v])
        mass, unit = _exponentiate(chances, versions)
        if record and versions > 1:
            unit += math.log(mass)
            for v in range(versions):
                log_chances[g, v] = np.logaddexp(log_chances[g, v], evidence[v] - unit)
        v = _pick(chances, versions, mass * rng.random())
        held[depth] = _pick(options[v], size + 1, masses[v] * rng.random())
        depth += held[depth] < size
        for a in range(depth):
            columns[a] = start + v * size + held[a]
        same = depth == k
        for a in range(k):
            stays = False
            for b in range(depth):
                stays |= columns[b] == active[g, a]
            if not stays:
                _set_effect(gram, gradient, coef, active[g, a], 0.0)
                same = False
        if same and (k == 0 or rng.random() > _REFRESH):
            continue
        for a in range(depth):
            _extend(gram, columns, a, z[columns[a] - start], slab, L, w)
        for a in range(depth - 1, -1, -1):
            # The noise takes the score's sign, so that negating a column or y changes nothing else.
            w[a] += math.copysign(1.0, w[a]) * rng.standard_normal()
            for b in range(a + 1, depth):
                w[a] -= L[b, a] * w[b]
            w[a] /= L[a, a]
            _set_effect(gram, gradient, coef, columns[a], sigma * w[a])
            active[g, a] = columns[a]
        count[g] = depth


@njit(cache=True, nogil=True, error_model="numpy")
def _jump(
    model: Model, state: State, sigma: float, slab: float, log_odds: Array, rng: np.random.Generator
) -> None:
    """Let lone effects move to correlated columns of empty groups, by a Metropolis step.

    Updates of single groups would have to pass through both columns or neither, which they rarely do.
    """
    gram, gradient, coef, count, owner = model.gram, state.gradient, state.coef, state.taken, model.owner
    lone = np.nonzero(count == 1)[0]
    near, weights = np.empty(len(coef), np.intp), np.empty(len(coef))
    shrink = slab / (1 + slab)
    for _ in range((len(lone) + 1) // 2):
        slot = int(rng.random() * len(lone))
        old = new = state.active[lone[slot], 0]
        count[lone[slot]], log_ratio = 0, 0.0
        for back in range(2):
            length = 0
            for j in range(model.span[new, 0], model.span[new, 1]):
                if abs(gram[new, j]) > NEIGHBOUR and count[owner[j]] == 0:
                    z = (gradient[j] + gram[old, j] * coef[old]) / sigma
                    near[length] = j
                    weights[length] = shrink * z * z / 2 + model.alone[j] + log_odds[model.stratum[owner[j]]]
                    length += 1
            mass, unit = _exponentiate(weights, length)
            log_ratio += (1 - 2 * back) * (unit + math.log(mass))
            if not back:
                new = near[_pick(weights, length, mass * rng.random())]
                if new == old:
                    break
        if new != old and rng.standard_exponential() > -log_ratio:
            _set_effect(gram, gradient, coef, old, 0.0)
            noise = math.copysign(sigma, gradient[new]) * math.sqrt(shrink) * rng.standard_normal()
            _set_effect(gram, gradient, coef, new, shrink * gradient[new] + noise)
            lone[slot], state.active[owner[new], 0] = owner[new], new
        count[lone[slot]] = 1
