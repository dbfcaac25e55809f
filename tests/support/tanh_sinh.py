"""A quadrature rule that shares nothing with those of the package."""

import numpy as np
from scipy.special import expit


def tanh_sinh(*edges, step=1 / 8, reach=3.0):
    """Return the nodes and weights of Takahasi & Mori (1974) between the `edges`.

    The edges may be arrays; the nodes lie along a new last axis. The rule
    converges for singularities at the edges, and only there.
    """
    t = step * np.arange(-round(reach / step), round(reach / step) + 1)
    up, down = expit(np.pi * np.sinh(t)), expit(-np.pi * np.sinh(t))
    edges = np.stack(np.broadcast_arrays(*edges), axis=-1)[..., None]
    low, high = edges[..., :-1, :], edges[..., 1:, :]
    nodes = np.where(t < 0, low + (high - low) * up, high - (high - low) * down)
    weights = (high - low) * up * down * np.pi * np.cosh(t) * step
    shape = (*nodes.shape[:-2], -1)
    return nodes.reshape(shape), weights.reshape(shape)
