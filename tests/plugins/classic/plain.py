"""Slow, literal versions of the estimators that have a fast kernel or a closed form."""

from itertools import pairwise

import numpy as np
from scipy import optimize, stats


def ivw(x, y, t):
    """The slope and Q."""
    slope = np.sum(x * y / t**2) / np.sum(x**2 / t**2)
    return slope, np.sum((y - slope * x) ** 2 / t**2)


def median(ratios, weights):
    order = np.argsort(ratios, kind="stable")
    share = weights[order] / weights.sum()
    return np.interp(0.5, np.cumsum(share) - share / 2, ratios[order])


def mode(ratios, weights, phi):
    """Mean shift from every ratio. Returns the highest peak and the bandwidth."""
    spread = min(ratios.std(ddof=1), 1.4826 * stats.median_abs_deviation(ratios))
    width = max(1e-8, phi * 0.9 * spread * len(ratios) ** -0.2)
    points = ratios
    for _ in range(20_000):
        bells = weights * np.exp(-0.5 * ((points[:, None] - ratios) / width) ** 2)
        before, points = points, bells @ ratios / bells.sum(axis=1)
        if np.abs(points - before).max() < 1e-8 * width:
            break
    return points[bells.sum(axis=1).argmax()], width


def conmix(x, y, t, grid):
    """The estimate, the valid variants, the grid points in the set, and p."""
    ratio, error = y / x, t / np.abs(x)
    invalid = stats.norm.logpdf(ratio, 0, np.hypot(1.5 * ratio.std(ddof=1), error))
    terms = stats.norm.logpdf(ratio, np.append(grid, 0)[:, None], error)
    *on_grid, at_zero = np.maximum(terms, invalid).sum(axis=1)
    best = np.argmax(on_grid)
    valid = terms[best] > invalid
    factor = 1
    if valid.sum() > 1:
        factor = max(1, ivw(x[valid], y[valid], t[valid])[1] / (valid.sum() - 1))
    inside = 2 * (on_grid[best] - np.array(on_grid)) < factor * stats.chi2.ppf(0.95, 1)
    return grid[best], valid, inside, stats.chi2.sf(2 * (on_grid[best] - at_zero) / factor, 1)


def lasso(x, y, t):
    """The valid variants and the penalty, with the projection matrix written out."""
    x, y, count = np.abs(x), np.sign(x) * y, len(x)
    b = x / t
    scales = ((np.eye(count) - np.outer(b, b) / (b @ b)) / t).std(axis=0)
    slope, q = ivw(x, y, t)
    largest = np.max(np.abs(y - slope * x) / (t**2 * count * scales))
    path, explained = [], 0
    for step in range(100):
        penalty = largest * 10 ** (-4 * step / 99)
        limits = count * penalty * scales * t**2
        slope = optimize.brentq(
            lambda at, limits: np.sum(x / t**2 * np.clip(y - at * x, -limits, limits)),
            *(-100, 100),
            args=(limits,),
            xtol=1e-15,
        )
        misses = np.abs(y - slope * x)
        valid = misses <= limits * (1 + 1e-9)
        n = valid.sum()
        sigma = np.sqrt(ivw(x[valid], y[valid], t[valid])[1] / (n - 1)) if n > 1 else np.nan
        path.append((valid, penalty, sigma))
        before, explained = explained, 1 - np.sum(np.minimum(misses, limits) ** 2 / t**2) / q
        if step >= 4 and (explained > 0.999 or explained - before < 1e-5 * explained):
            break
    for (valid, penalty, sigma), (more, _, next_sigma) in pairwise(path[::-1]):
        if next_sigma > 1 and next_sigma - sigma > stats.chi2.ppf(0.95, 1) / more.sum():
            return valid, penalty
    return path[0][:2]


def raps_loss(e, loss):
    """ρ(e) and its derivative."""
    if loss == "l2":
        return e**2 / 2, e
    if loss == "huber":
        rho = np.where(np.abs(e) < 1.345, e**2 / 2, 1.345 * (np.abs(e) - 1.345 / 2))
        return rho, np.clip(e, -1.345, 1.345)
    inside = np.maximum(0, 1 - (e / 4.685) ** 2)
    return 4.685**2 / 6 * (1 - inside**3), e * inside**2


def raps(x, s, y, t, loss, overdispersion):
    """The effect and τ², by alternating two scans of dense grids."""
    z = np.linspace(-10, 10, 40_001)
    delta = np.trapezoid(z * raps_loss(z, loss)[1] * stats.norm.pdf(z), z)

    def total_loss(effect, tau2):
        effect = np.asarray(effect)[..., None]
        return raps_loss((y - effect * x) / np.sqrt(t**2 + tau2 + (effect * s) ** 2), loss)[0].sum(
            -1
        )

    def tau2_equation(tau2, effect):
        v = t**2 + np.asarray(tau2)[..., None] + (effect * s) ** 2
        e = (y - effect * x) / np.sqrt(v)
        return ((e * raps_loss(e, loss)[1] - delta) / v).sum(-1)

    effect, tau2 = ivw(x, y, t)[0], 0
    effects, variances = np.linspace(-5, 5, 1001), np.append(0, np.geomspace(1e-9, 1, 200))
    for _ in range(200):
        if overdispersion:
            falls = np.flatnonzero(np.diff(np.sign(tau2_equation(variances, effect))) < 0)
            tau2 = 0
            if falls.size:
                ends = variances[falls[0] : falls[0] + 2]
                tau2 = optimize.brentq(tau2_equation, *ends, args=(effect,), xtol=1e-18)
        near, before = effects[total_loss(effects, tau2).argmin()], effect
        effect = optimize.fminbound(total_loss, near - 0.01, near + 0.01, (tau2,), xtol=1e-10)
        if abs(effect - before) < 1e-7:
            return effect, tau2
    raise AssertionError("the plain version did not converge")


def presso_global_p(x, s, y, t, draws, rng):
    def without_each(x, y):
        others = (1 - np.eye(len(t))) / t**2
        return (x * y) @ others.T / (x**2 @ others.T)

    def rss(x, y):
        return np.sum((y - without_each(x, y) * x) ** 2 / t**2, axis=-1)

    shape = draws, len(x)
    redrawn = rss(rng.normal(x, s, shape), rng.normal(without_each(x, y) * x, t, shape))
    return np.mean(redrawn > rss(x, y))


def _normal(e, variance):
    return np.exp(-(e**2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)


def mrmix_em(x, s, y, t, effect):
    e = y - effect * x
    null = np.maximum(_normal(e, t**2 + (effect * s) ** 2), 1e-300)
    least = 1.1 * (np.median(t) ** 2 + (effect * np.median(s)) ** 2)
    checked = share, variance = 0.6, 1e-5
    for step in range(1, 50_001):
        other = np.maximum(_normal(e, variance), 1e-300)
        valid = np.minimum(share * null / (share * null + (1 - share) * other), 0.9999999)
        share = min(max(valid.mean(), 0.0001), 0.9999)
        variance = max(least, min((1 - valid) @ e**2 / (1 - valid).sum(), 0.01))
        if step % 1000 == 0:
            if np.allclose(checked, (share, variance), rtol=1e-4, atol=0):
                break
            checked = share, variance
    return share, variance


def mrmix_se(x, s, y, t, effect, share, variance):
    """The delta method, with every derivative from nested central differences."""
    point = np.array([effect, share, variance, *x, *y], np.longdouble)
    steps = np.diag([1e-4, 1e-4, 1e-3 * variance, *(1e-3 * s), *(1e-3 * t)])
    theta, pi, v = range(3)

    def likelihood(at):
        e = at[3 + len(x) :] - at[theta] * at[3 : 3 + len(x)]
        null = _normal(e, t**2 + (at[theta] * s) ** 2)
        return np.log(at[pi] * null + (1 - at[pi]) * _normal(e, at[v])).sum()

    def by(function, i):
        return lambda at: (function(at + steps[i]) - function(at - steps[i])) / (2 * steps[i, i])

    def second(i, j, at=point):
        return by(by(likelihood, i), j)(at)

    def score(at):
        return second(v, v, at) * second(pi, theta, at) - second(pi, v, at) * second(v, theta, at)

    hessian = np.array([[second(i, j) for j in (pi, v)] for i in (pi, v)], float)
    slopes = np.array([by(score, i)(point) for i in range(len(point))], float)
    mixed = np.array([[second(i, j) for j in range(len(point))] for i in (pi, v)], float)
    follows = -np.linalg.solve(hessian, mixed)
    of_data = (slopes + slopes[[pi, v]] @ follows)[3:]
    of_effect = slopes[theta] + slopes[v] * follows[1, theta]
    return np.linalg.norm(of_data * np.append(s, t)) / abs(of_effect)
