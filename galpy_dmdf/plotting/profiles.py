"""Pictures of a DF in radius and velocity."""

from typing import Any, NamedTuple

import numpy as np

from ..df.mixture import mixturedf
from ..units import to_positive
from .arguments import POINTS, choice, radii, sequence, units_of
from .drawing import draw_line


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
    units = units_of(df)
    profile = _PROFILES[choice("quantity", quantity, _PROFILES)]
    r = radii(df, r)
    values = getattr(df, profile.method)(r, *profile.arguments, quantity=True)
    x = "R" if quantity in _PROJECTED else "r", units.out(r, length=1), "log"
    y = profile.symbol, profile.factor * values, profile.scale
    return draw_line(ax, x, y, style)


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
    r = radii(df, r)
    x = r"\gamma", df.density_slope(r), "linear"
    return draw_line(ax, x, (r"\beta", df.beta(r), "linear"), style)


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
    units = units_of(df)
    symbol = _VELOCITIES[choice("velocity", velocity, _VELOCITIES)]
    r = to_positive("r", r, "length", units.ro)
    if v is None:
        sigmas = df.sigmar(r, use_physical=False), df.sigmat(r, use_physical=False)
        fastest = np.sqrt(2 * df._engine.kinetic_limit(np.log(r)))
        # An even count leaves out v = 0, where p(v_θ) may be infinite.
        v = np.linspace(0 if velocity == "speed" else -1, 1, POINTS)
        v *= min(fastest, 5 * np.hypot(*sigmas))
    v = sequence("v", units.parse("v", v, "velocity"))
    p = getattr(df, f"{velocity}_distribution")(r, v, quantity=True)
    x = symbol, units.out(v, velocity=1), "linear"
    return draw_line(ax, x, (f"p({symbol})", p, "linear"), style)
