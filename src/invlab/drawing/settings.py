"""The matplotlib settings of a figure: ours, with the user's in their place wherever there are any."""

from __future__ import annotations

from typing import Any

import matplotlib
from matplotlib.rcsetup import cycler

from invlab.core.view import Style
from invlab.drawing.style import FAINT, HEIGHT, INK, LINE_COLOURS, NARROW

# Both fonts come with matplotlib, and the second fills the gaps of the first.
_FONTS = {"font.family": ["STIXGeneral", "DejaVu Sans"], "mathtext.fontset": "stix"}
_FONT_CHOICES = {"font.family", "font.serif", "font.sans-serif"}
_TEXT_SIZES = {  # as shares of the font size
    "axes.titlesize": 1,
    "xtick.labelsize": 0.9,
    "ytick.labelsize": 0.9,
    "figure.titlesize": 0.95,
    "legend.fontsize": 0.95,
}
_SETTINGS: dict[str, Any] = {
    "figure.figsize": (NARROW, HEIGHT),
    "grid.color": FAINT,
    "grid.linewidth": 0.5,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # a fixed place spares a costly search
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.formatter.limits": (-4, 6),
    "axes.formatter.useoffset": False,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "figure.constrained_layout.h_pad": 0.06,
    "figure.constrained_layout.w_pad": 0.06,
    "legend.frameon": False,
    "legend.handlelength": 2.6,
    "legend.columnspacing": 1.4,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "hatch.linewidth": 0.4,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "savefig.dpi": 300,
}
# Labels are escaped for matplotlib's own mathematics, and a figure lays itself out once.
_REQUIRED = {"text.parse_math": True, "figure.autolayout": False, "figure.constrained_layout.use": False}


def settings_for(style: Style) -> dict[str, Any]:
    users = _users_settings(style)
    font_size = users.get("font.size", matplotlib.rcParamsDefault["font.size"])
    sizes = {key: share * font_size for key, share in _TEXT_SIZES.items()}
    fonts = {} if _FONT_CHOICES & users.keys() else _FONTS
    colours = cycler(color=[users.get("text.color", INK), *LINE_COLOURS])
    return {**_SETTINGS, **sizes, **fonts, "axes.prop_cycle": colours, **users, **_REQUIRED}


def _users_settings(style: Style) -> dict[str, Any]:
    """The style file's settings, or without one, those that the caller has changed from matplotlib's own.

    The backend is left alone: a figure has its own, and only to read that setting would load pyplot.
    """
    if style.file:
        return {
            key: matplotlib.RcParams.validate[key](value) for key, value in style.settings if key != "backend"
        }
    current, usual = matplotlib.rcParams, matplotlib.rcParamsDefault
    return {key: current[key] for key in current if key != "backend" and current[key] != usual[key]}
