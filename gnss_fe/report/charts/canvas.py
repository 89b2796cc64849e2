"""How every figure looks."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.ticker import LogLocator, NullLocator
from numpy.typing import ArrayLike

INK, FAINT, LIMIT_FILL = "#1f2933", "#8793a0", "#dde5ec"

# Okabe and Ito's colours, then Paul Tol's muted ones. Dashes and markers tell them apart in grey.
COLORS = (
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#222222",
    "#56b4e9", "#882255", "#999933", "#332288", "#44aa99", "#777777",
)  # fmt: skip
_DASHES = ((), (4, 1.5), (1, 1.2), (5, 1.3, 1, 1.3), (8, 2), (2.2, 1.2), (5, 1.2, 1, 1.2, 1, 1.2))
_MARKERS = "os^Dv<>PXph*"
LIMIT_LINE: dict[str, Any] = {"color": INK, "linewidth": 0.8, "dashes": (4, 2)}

_WIDE_IN, _NARROW_IN = 7.1, 3.5
_SETTINGS = {
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "font.size": 7.5,
    "text.parse_math": False,
    "text.color": INK,
    "svg.fonttype": "none",
    "svg.hashsalt": "gnss-fe",
    "axes.titlesize": 8,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.edgecolor": FAINT,
    "axes.labelcolor": INK,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 7),
    "grid.color": "#e9edf1",
    "grid.linewidth": 0.6,
    "xtick.color": FAINT,
    "ytick.color": FAINT,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "lines.linewidth": 1.2,
    "lines.markersize": 3.2,
    "path.simplify_threshold": 0.2,
}


_DRAWING = threading.RLock()


@contextmanager
def drawing() -> Iterator[None]:
    """Our settings alone, whatever the user's say. They are the whole process's, so threads take turns."""
    with _DRAWING, matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        # Text stays text, so a letter that the font lacks is for the viewer's fonts to supply.
        warnings.filterwarnings("ignore", message="Glyph|Matplotlib currently does not support")
        yield


def line_style(style: int) -> dict[str, Any]:
    dashes = _DASHES[style % len(_DASHES)]
    return {"color": COLORS[style], "linestyle": (0, dashes) if dashes else "-", "marker": _MARKERS[style]}


@dataclass
class Canvas:
    """One panel. Its margins are fixed, so that panels line up and no layout pass is needed."""

    axes: Axes
    wide: bool = False
    height_in: float = 2.25
    left_in: float = 0.62
    right_in: float = 0.16

    @property
    def width_in(self) -> float:
        return _WIDE_IN if self.wide else _NARROW_IN

    @property
    def inner_in(self) -> tuple[float, float]:
        return self.width_in - self.left_in - self.right_in, self.height_in - 0.68

    def place(self, figure: Figure, x_in: float = 0.0, y_in: float = 0.0) -> None:
        box_in = np.array([x_in + self.left_in, y_in + 0.42, *self.inner_in])
        self.axes.set_position(tuple(box_in / np.tile(figure.get_size_inches(), 2)))

    def claim(self, style: int, *artists: Artist) -> None:
        """Mark what belongs to a design, so that the page can switch it off."""
        for artist in artists:
            artist.set_gid(f"design-{style}")

    def line(self, style: int, x: ArrayLike, y: ArrayLike, markers: int | None = None, **changes: Any) -> None:
        """With about `markers` markers, staggered between the styles; or one on every point."""
        look = line_style(style)
        if markers == 0:  # alone in its panel
            look["linestyle"] = "-"
        shown = np.flatnonzero(np.isfinite(np.asarray(y, dtype=float)))
        if markers is not None and len(shown):
            along = np.asarray(x)[shown]
            shares = (np.arange(markers) + (0.2 + 0.38 * style) % 1) / max(markers, 1)
            places = along[0] + shares * (along[-1] - along[0])
            look["markevery"] = shown[np.searchsorted(along, places).clip(max=len(shown) - 1)].tolist()
        self.claim(style, *self.axes.plot(x, y, **(look | changes)))

    def level(self, value: float, label: str, vertical: bool = False) -> None:
        """A limit's line, labelled outside the data."""
        look: dict[str, Any] = {"textcoords": "offset points", "size": 6.5}
        (self.axes.axvline if vertical else self.axes.axhline)(value, **LIMIT_LINE)
        if vertical:
            self.axes.annotate(label, (value, 1), (3, -1), ("data", "axes fraction"), va="top", **look)
        else:
            self.axes.annotate(label, (1, value), (2, 0), ("axes fraction", "data"), va="center", rotation=90, **look)

    def marks(self, x: ArrayLike, height: float = 1.0, **look: Any) -> None:
        """Upright lines from the bottom, up to a share of the panel's height."""
        self.axes.vlines(x, 0, height, transform=self.axes.get_xaxis_transform(), **look)

    def envelope(self, style: int, x: ArrayLike, low: ArrayLike, high: ArrayLike, alpha: float) -> None:
        self.claim(style, self.axes.fill_between(x, low, high, color=COLORS[style], alpha=alpha, linewidth=0))

    def logarithmic(self, name: str, low: float, high: float) -> None:
        self.axes.set(**{f"{name}scale": "log", f"{name}lim": (low, high)})
        label_decades(getattr(self.axes, f"{name}axis"), (1, 2, 5) if high < 300 * low else (1,))


def label_decades(axis: Axis, multiples: tuple[int, ...]) -> None:
    axis.set(major_locator=LogLocator(subs=multiples), major_formatter="{x:g}", minor_locator=NullLocator())


def text_width_in(text: str) -> float:
    return text_to_path.get_text_width_height_descent(text, FontProperties(), ismath=False)[0] / 72


def shortened(text: str, characters: int) -> str:
    """The start and the end, where names usually differ."""
    return text if len(text) <= characters else f"{text[: characters // 2]}…{text[1 - characters // 2 :]}"
