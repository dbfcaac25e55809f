"""Labelled curves on matplotlib axes."""

from typing import Any

import numpy as np

from ..errors import require
from ..numerics import Array


def axes_or_current(ax: Any) -> Any:
    return require("matplotlib.pyplot", "plot").gca() if ax is None else ax


def labelled(symbol: str, values: Any) -> tuple[str, Array]:
    """Split `values` into plain numbers and a label that bears their unit."""
    if not hasattr(values, "unit"):
        return f"${symbol}$", values
    return f"${symbol}$ [{values.unit:latex_inline}]", values.value


def draw_line(
    ax: Any, x: tuple[str, Any, str], y: tuple[str, Any, str], style: dict[str, Any]
) -> Any:
    """Draw a curve; `x` and `y` are each a symbol, the values and a scale."""
    ax = axes_or_current(ax)
    (xlabel, across), (ylabel, up) = labelled(*x[:2]), labelled(*y[:2])
    # A logarithmic axis would draw a zero as a plunge that the model does not have.
    up = np.ma.masked_equal(up, 0.0) if y[2] == "log" else up
    ax.plot(across, up, **style)
    ax.set(xlabel=xlabel, ylabel=ylabel, xscale=x[2], yscale=y[2])
    return ax
