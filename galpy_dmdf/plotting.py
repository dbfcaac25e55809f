"""Pictures of a DF, each drawn on matplotlib axes that it takes and returns.

As everywhere in galpy, plain numbers going in are in natural units. The axes
are in physical units, and say so, if the DF has them switched on. This module
needs matplotlib: ``pip install "galpy_dmdf[plot]"``.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .df.mixture import mixturedf
from .errors import require
from .numerics import Array
from .numerics.fit import FoxHFit
from .numerics.orbits import circular_l
from .units import Units, demand, to_positive

__all__ = [
    "plot_angular_momentum_distribution",
    "plot_beta_gamma",
    "plot_df",
    "plot_energy_distribution",
    "plot_fit_chi2",
    "plot_fit_components",
    "plot_orbital_distribution",
    "plot_profile",
    "plot_velocity_distribution",
]

_POINTS = 100


class _Profile(NamedTuple):
    symbol: str
    scale: str
    #: The method of the DF, its arguments after the radius, and a factor on it.
    method: str
    arguments: tuple[int, ...] = ()
    factor: float = 1.0


_PROFILES = {
    "density": _Profile(r"\rho", "log", "vmomentdensity", (0, 0)),
    "density_slope": _Profile(r"\gamma", "linear", "density_slope"),
    "enclosed_mass": _Profile("M", "log", "enclosed_mass"),
    "pseudo_phase_space_density": _Profile("Q_r", "log", "pseudo_phase_space_density"),
    "sigma_r": _Profile(r"\sigma_r", "linear", "sigmar"),
    "sigma_theta": _Profile(r"\sigma_\theta", "linear", "sigmat", (), 0.5**0.5),
    "beta": _Profile(r"\beta", "linear", "beta"),
    "beta4": _Profile(r"\beta_4", "linear", "beta4"),
    "kurtosis_r": _Profile(r"\kappa_r", "linear", "kurtosis_r"),
    "kurtosis_theta": _Profile(r"\kappa_\theta", "linear", "kurtosis_theta"),
    "surface_density": _Profile(r"\Sigma", "log", "surface_density"),
    "sigma_los": _Profile(r"\sigma_\mathrm{los}", "linear", "sigma_los"),
    "kurtosis_los": _Profile(r"\kappa_\mathrm{los}", "linear", "kurtosis_los"),
}
_PROJECTED = ("surface_density", "sigma_los", "kurtosis_los")
_VELOCITIES = {"speed": "v", "vr": "v_r", "vtheta": r"v_\theta"}


def plot_profile(
    df: mixturedf, quantity: str, r: Any = None, ax: Any = None, **style: Any
) -> Any:
    r"""Draw one quantity against the radius.

    Parameters
    ----------
    df : mixturedf
        Any DF of this package.
    quantity : str
        ``density``, ``density_slope``, ``enclosed_mass``,
        ``pseudo_phase_space_density``, ``sigma_r``, ``sigma_theta``, ``beta``,
        ``beta4``, ``kurtosis_r`` or ``kurtosis_theta``; or, against the projected
        radius, ``surface_density``, ``sigma_los`` or ``kurtosis_los``.
    r : array_like or Quantity, optional
        The radii; by default 1e-3 to 1e3 scale radii, or to where the mass ends.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default the current axes.
    **style
        Passed to ``ax.plot``.

    Returns
    -------
    matplotlib.axes.Axes
    """
    units = _units(df)
    profile = _PROFILES[_choice("quantity", quantity, _PROFILES)]
    r = _radii(df, r)
    values = getattr(df, profile.method)(r, *profile.arguments, quantity=True)
    x = "R" if quantity in _PROJECTED else "r", units.out(r, length=1), "log"
    y = profile.symbol, profile.factor * values, profile.scale
    return _line(ax, x, y, style)


def plot_beta_gamma(df: mixturedf, r: Any = None, ax: Any = None, **style: Any) -> Any:
    r"""Draw the anisotropy β against the density slope :math:`-d\ln\rho/d\ln r`.

    Parameters
    ----------
    df : mixturedf
        Any DF of this package.
    r : array_like or Quantity, optional
        The radii along the curve, as in `plot_profile`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default the current axes.
    **style
        Passed to ``ax.plot``.

    Returns
    -------
    matplotlib.axes.Axes
    """
    r = _radii(df, r)
    x = r"\gamma", df.density_slope(r), "linear"
    return _line(ax, x, (r"\beta", df.beta(r), "linear"), style)


def plot_df(
    df: mixturedf,
    E: Any = None,
    ax: Any = None,
    levels: int | ArrayLike = 12,
    colorbar: Any = True,
    **style: Any,
) -> Any:
    r"""Draw contours of :math:`\log_{10} F` over :math:`L/L_c(E)` and the energy.

    Where F is zero the picture is blank.

    Parameters
    ----------
    df : mixturedf
        Any DF of this package.
    E : array_like or Quantity, optional
        The energies, with galpy's sign; by default those that the radii of
        `plot_profile` span. The axis is E/Φ(0) if the well is finite.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default the current axes.
    levels : int or array_like
        The logarithms at which to draw contours, or roughly how many.
    colorbar : bool or matplotlib.axes.Axes
        Whether to add a colour bar, or the axes to draw it in.
    **style
        Passed to ``ax.contourf``.

    Returns
    -------
    matplotlib.axes.Axes
    """

    def values(E: Array, L: Array) -> Any:
        return df((E, L), quantity=True)

    return _contours(df, values, "F", E, ax, colorbar, {"levels": levels, **style})


def plot_orbital_distribution(
    df: mixturedf,
    E: Any = None,
    ax: Any = None,
    levels: int | ArrayLike = 12,
    colorbar: Any = True,
    **style: Any,
) -> Any:
    r"""Draw contours of the mass per energy and per :math:`L/L_c(E)`.

    .. math:: N(E, L/L_c) = F(E, L)\, g(E, L)\, L_c(E)

    Parameters
    ----------
    df, E, ax, levels, colorbar, **style
        As in `plot_df`.

    Returns
    -------
    matplotlib.axes.Axes
    """

    def values(E: Array, L: Array) -> Any:
        N = df.d2MdEdL(E, L, use_physical=False) * df.Lc(E, use_physical=False)
        return _units(df).out(N, mass=1, velocity=-2)

    symbol = r"N(E, L/L_\mathrm{c})"
    return _contours(df, values, symbol, E, ax, colorbar, {"levels": levels, **style})


def plot_energy_distribution(
    df: mixturedf, E: Any = None, ax: Any = None, **style: Any
) -> Any:
    """Draw the mass per energy, N(E) = dM/dE.

    Parameters
    ----------
    df, E, ax
        As in `plot_df`.
    **style
        Passed to ``ax.plot``.

    Returns
    -------
    matplotlib.axes.Axes
    """
    E = _energies(df, E)
    y = "N(E)", df.dMdE(E, quantity=True), "log"
    return _line(ax, (*_energy_axis(df, E), "linear"), y, style)


def plot_angular_momentum_distribution(
    df: mixturedf, L: Any = None, ax: Any = None, scale_radius: Any = None, **style: Any
) -> Any:
    """Draw the mass per angular momentum, N(L) = dM/dL.

    Parameters
    ----------
    df : mixturedf
        Any DF of this package.
    L : array_like or Quantity, optional
        The angular momenta; by default those of the circular orbits within the
        default radii of `plot_profile`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default the current axes.
    scale_radius : float or Quantity, optional
        Draw against L/L_s instead, with L_s that of the circular orbit here.
    **style
        Passed to ``ax.plot``.

    Returns
    -------
    matplotlib.axes.Axes
    """
    units = _units(df)
    if L is None:
        least = circular_l(df._well, np.log(_radii(df, None)[0]))
        most = df.Lc(_energies(df, None)[-1], use_physical=False)
        L = np.geomspace(least, most, _POINTS)
    L = _sequence("L", units.size("L", L, "angular momentum"))
    x = "L", units.out(L, length=1, velocity=1), "log"
    if scale_radius is not None:
        r = to_positive("scale_radius", scale_radius, "length", units.ro)
        x = r"L/L_\mathrm{s}", L / circular_l(df._well, np.log(r)), "log"
    return _line(ax, x, ("N(L)", df.dMdL(L, quantity=True), "log"), style)


def plot_velocity_distribution(
    df: mixturedf,
    r: Any,
    velocity: str = "speed",
    v: Any = None,
    ax: Any = None,
    **style: Any,
) -> Any:
    """Draw the probability density of one velocity at a radius.

    Parameters
    ----------
    df : mixturedf
        Any DF of this package.
    r : float or Quantity
        The radius.
    velocity : {"speed", "vr", "vtheta"}
        Which velocity.
    v : array_like or Quantity, optional
        Its values; by default up to the fastest, or to five times the rms speed.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default the current axes.
    **style
        Passed to ``ax.plot``.

    Returns
    -------
    matplotlib.axes.Axes
    """
    units = _units(df)
    symbol = _VELOCITIES[_choice("velocity", velocity, _VELOCITIES)]
    r = to_positive("r", r, "length", units.ro)
    if v is None:
        sigmas = df.sigmar(r, use_physical=False), df.sigmat(r, use_physical=False)
        fastest = np.sqrt(2 * df._engine.kinetic_limit(np.log(r)))
        # An even count leaves out v = 0, where p(v_θ) may be infinite.
        v = np.linspace(0 if velocity == "speed" else -1, 1, _POINTS)
        v *= min(fastest, 5 * np.hypot(*sigmas))
    v = _sequence("v", units.parse("v", v, "velocity"))
    p = getattr(df, f"{velocity}_distribution")(r, v, quantity=True)
    x = symbol, units.out(v, velocity=1), "linear"
    return _line(ax, x, (f"p({symbol})", p, "linear"), style)


def plot_fit_chi2(fit: FoxHFit, ax: Any = None, **style: Any) -> Any:
    """Draw the mean squared residual of a fit against its number of components.

    Parameters
    ----------
    fit : FoxHFit
        A DF's ``fit``. Only the paper's has more than one step.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default the current axes.
    **style
        Passed to ``ax.plot``.

    Returns
    -------
    matplotlib.axes.Axes
    """
    counts = np.arange(1, _checked(fit).p.size + 1)[-fit.chi2.size :]
    x, y = ("N", counts, "linear"), (r"\chi^2_N", fit.chi2, "log")
    return _line(ax, x, y, {"marker": "o", **style})


def plot_fit_components(
    fit: FoxHFit, r: ArrayLike | None = None, ax: Any = None, **style: Any
) -> Any:
    """Draw the density of each component of a fit, and their sum as a thick line.

    Components with a negative coefficient are dashed, and drawn by their size.

    Parameters
    ----------
    fit : FoxHFit
        A DF's ``fit``.
    r : array_like, optional
        The radii in units of r_s; by default the range of the fit.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default the current axes.
    **style
        Passed to ``ax.plot`` for the components.

    Returns
    -------
    matplotlib.axes.Axes
    """
    default = np.geomspace(*_checked(fit).r_range, _POINTS)
    r = _sequence("r", default if r is None else np.asarray(r, dtype=float))
    densities = fit.component_densities(r)
    x, symbol = (r"r/r_\mathrm{s}", r, "log"), r"\rho\,r_\mathrm{s}^3/M"
    # So that "ls" overrides "linestyle" instead of clashing with it.
    style = require("matplotlib.cbook", "plot").normalize_kwargs(
        style, require("matplotlib.lines", "plot").Line2D
    )
    for density, p, q in zip(densities, fit.p, fit.q, strict=True):
        line = {
            "linestyle": "--" if density.sum() < 0 else "-",
            "linewidth": 1,
            "label": f"$p={p:.3g}$, $q={q:.2g}$",
        }
        ax = _line(ax, x, (symbol, np.abs(density), "log"), line | style)
    total = {"color": "black", "linewidth": 2.5, "label": "sum"}
    return _line(ax, x, (symbol, densities.sum(axis=0), "log"), total)


def _units(df: Any) -> Units:
    if not isinstance(df, mixturedf):
        raise TypeError(f"df={df!r} is not allowed: need a DF of galpy_dmdf")
    return Units(df, {"quantity": True})


def _checked(fit: Any) -> FoxHFit:
    if not isinstance(fit, FoxHFit):
        raise TypeError(
            f"fit={fit!r} is not allowed: need the attribute fit of a DF that was "
            "made with fit='paper' or fit='precise'"
        )
    return fit


def _choice(name: str, value: str, allowed: dict[str, Any]) -> str:
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(
            f"{name}={value!r} is not allowed: need one of {', '.join(allowed)}"
        )
    return value


def _sequence(name: str, values: Array) -> Array:
    if values.ndim != 1 or values.size < 2:
        raise ValueError(
            f"{name} has the shape {values.shape}: need a sequence of two or more"
        )
    return values


def _radii(df: mixturedf, r: Any) -> Array:
    """Return `r` in natural units, or else radii at which the model has its mass."""
    units = _units(df)
    if r is not None:
        r = _sequence("r", units.parse("r", r, "length"))
        demand("r", r, (r > 0) & (r < np.inf), "0 < r < inf on a logarithmic axis")
        return r
    least, most = np.exp(df._reliable)
    outer = min(1e3 * df._scale, 0.99 * most, 0.99 * df._rmax)
    inner = max(1e-3 * min(df._scale, outer), 1.01 * least)
    r = np.geomspace(inner, outer, _POINTS)
    mass = df.enclosed_mass(r, use_physical=False)
    return np.geomspace(inner, r[np.argmax(mass >= (1 - 1e-6) * mass[-1])], _POINTS)


def _energies(df: mixturedf, E: Any) -> Array:
    """Return `E` in natural units, or else the energies that the default radii span."""
    units = _units(df)
    if E is not None:
        return _sequence("E", units.parse("E", E, "energy"))
    s, (bottom, top) = np.log(_radii(df, None)[[0, -1]]), df._energy_range
    well = df._well
    ends = top - well.binding(s) if well.has_top else bottom + well.depth(s)
    return np.linspace(ends[0], ends[1], _POINTS)


def _energy_axis(df: mixturedf, E: Array) -> tuple[str, Any]:
    bottom, top = df._energy_range
    if df._well.has_bottom and top == 0:
        return r"E/\Phi(0)", E / bottom
    return "E", _units(df).out(E, velocity=2)


def _axes(ax: Any) -> Any:
    return require("matplotlib.pyplot", "plot").gca() if ax is None else ax


def _labelled(symbol: str, values: Any) -> tuple[str, Array]:
    """Split `values` into plain numbers and a label that bears their unit."""
    if not hasattr(values, "unit"):
        return f"${symbol}$", values
    return f"${symbol}$ [{values.unit:latex_inline}]", values.value


def _line(
    ax: Any, x: tuple[str, Any, str], y: tuple[str, Any, str], style: dict[str, Any]
) -> Any:
    """Draw a curve; `x` and `y` are each a symbol, the values and a scale."""
    ax = _axes(ax)
    (xlabel, across), (ylabel, up) = _labelled(*x[:2]), _labelled(*y[:2])
    # A logarithmic axis would draw a zero as a plunge that the model does not have.
    up = np.ma.masked_equal(up, 0.0) if y[2] == "log" else up
    ax.plot(across, up, **style)
    ax.set(xlabel=xlabel, ylabel=ylabel, xscale=x[2], yscale=y[2])
    return ax


def _contours(
    df: mixturedf,
    values: Callable[[Array, Array], Any],
    symbol: str,
    E: Any,
    ax: Any,
    colorbar: Any,
    style: dict[str, Any],
) -> Any:
    E = _energies(df, E)
    # Crowded towards L = 0, where F and N go as powers of L, but clear of it.
    circularity = np.linspace(0.03, 1.0, 40) ** 2
    L = df.Lc(E, use_physical=False)[:, None] * circularity
    label, grid = _labelled(rf"\log_{{10}} {symbol}", values(E[:, None], L))
    ylabel, y = _labelled(*_energy_axis(df, E))
    ax, logs = _axes(ax), np.ma.log10(grid)
    filled = ax.contourf(circularity, y, logs, **{"extend": "both", **style})
    ax.contour(filled, colors="black", linewidths=0.4, linestyles="solid")
    ax.set(xlabel=r"$L/L_\mathrm{c}(E)$", ylabel=ylabel, xlim=(0, 1))
    if colorbar:
        place = {"ax": ax} if colorbar is True else {"cax": colorbar}
        ax.figure.colorbar(filled, label=label, **place)
    return ax
