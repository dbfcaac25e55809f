"""How far a sample lies from its theory, in standard deviations."""

import numpy as np
from scipy import stats

# The chance that any one of a thousand fair tests exceeds this is below 1e-3.
MOST_SIGMAS = 5.0


def spherical(x, v):
    """Return r, v_r and v_T² of Cartesian particles."""
    r = np.linalg.norm(x, axis=1)
    direction = x / r[:, None]
    return r, (direction * v).sum(axis=1), (np.cross(direction, v) ** 2).sum(axis=1)


def share_edges(n, least):
    """Return shares of the mass, in shells of `least` particles at either end."""
    inner = np.geomspace(least / n, 0.5, max(int(2 * np.log10(n / least)), 2))
    return np.concatenate(([0.0], inner, 1 - inner[-2::-1], [1.0]))


def count_sigmas(shares):
    """Test that the enclosed `shares` of the mass at the particles are uniform."""
    edges = share_edges(shares.size, 3)
    counts = np.histogram(np.clip(shares, 0, 1), edges)[0]
    law = stats.binom(shares.size, np.diff(edges))
    return stats.norm.isf(np.minimum(law.cdf(counts), law.sf(counts - 1)).min())


def moment_sigmas(df, r, vr, vt2, orders=((2, 0), (0, 2), (4, 0), (2, 2), (0, 4))):
    """Return the worst deviation of any moment in any shell."""
    order = np.argsort(r)
    r, vr, vt2 = r[order], vr[order], vt2[order]
    edges = np.rint(share_edges(r.size, min(100, r.size / 4)) * r.size).astype(int)
    counts, worst = np.diff(edges), 0.0

    def mean(n, m):
        natural = {"use_physical": False}
        return df.vmomentdensity(r, n, m, **natural) / df.vmomentdensity(
            r, 0, 0, **natural
        )

    for n, m in orders:
        expected = mean(n, m)
        excess = vr**n * vt2 ** (m // 2) / expected - 1
        # In a cusp rare fast particles carry the moments, and a shell may hold
        # fewer of them than theory expects, or more: take the larger variance.
        variance = np.maximum(
            np.add.reduceat(mean(2 * n, 2 * m) / expected**2 - 1, edges[:-1]),
            np.add.reduceat(excess**2, edges[:-1]),
        )
        sigmas = np.add.reduceat(excess, edges[:-1]) / np.sqrt(variance)
        worst = np.max([worst, np.abs(sigmas[counts > 0]).max()])
    return worst
