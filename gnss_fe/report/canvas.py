"""How every figure looks, and how it becomes SVG."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any
from xml.etree import ElementTree

import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from numpy.typing import ArrayLike

from gnss_fe.report.document import Panel

INK, FAINT, LIMIT_FILL = "#1f2933", "#8793a0", "#dde5ec"

# Okabe and Ito's colours, then Paul Tol's muted ones. Dashes and markers tell them apart in grey.
_COLORS = (
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#222222",
    "#56b4e9", "#882255", "#999933", "#332288", "#44aa99", "#777777",
)  # fmt: skip
_DASHES = ((), (4, 1.5), (1, 1.2), (5, 1.3, 1, 1.3), (8, 2), (2.2, 1.2), (5, 1.2, 1, 1.2, 1, 1.2))
_MARKERS = "os^Dv<>PXph*"
STYLES = len(_COLORS)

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


@contextmanager
def drawing() -> Iterator[None]:
    """Our settings alone, whatever the user's matplotlibrc says."""
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        # Text stays text, so a letter that the font lacks is for the viewer's fonts to supply.
        warnings.filterwarnings("ignore", message="Glyph|Matplotlib currently does not support")
        yield


def color(style: int) -> str:
    return _COLORS[style]


def _look(style: int) -> dict[str, Any]:
    dashes = _DASHES[style % len(_DASHES)]
    return {"color": _COLORS[style], "linestyle": (0, dashes) if dashes else "-", "marker": _MARKERS[style]}


@dataclass
class Canvas:
    """One panel. Its margins are fixed, so that panels line up and no layout pass is needed."""

    figure: Figure
    axes: Axes

    @classmethod
    def of(
        cls,
        title: str,
        x_label: str,
        y_label: str,
        wide: bool = False,
        height_in: float = 2.25,
        left_in: float = 0.62,
        right_in: float = 0.16,
    ) -> "Canvas":
        width_in = _WIDE_IN if wide else _NARROW_IN
        figure = Figure(figsize=(width_in, height_in))
        axes = figure.add_axes(
            (left_in / width_in, 0.42 / height_in, 1 - (left_in + right_in) / width_in, 1 - 0.68 / height_in)
        )
        axes.set(xlabel=x_label, ylabel=y_label)
        axes.set_title(shortened(title, 80 if wide else 38))
        axes.xaxis.set_major_locator(MaxNLocator(10 if wide else 6, steps=[1, 2, 5, 10]))
        axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        return cls(figure, axes)

    @staticmethod
    def text_width_in(text: str) -> float:
        return text_to_path.get_text_width_height_descent(text, FontProperties(), ismath=False)[0] / 72

    def claim(self, style: int, *artists: Artist) -> None:
        """Mark what belongs to a design, so that the page can switch it off."""
        for artist in artists:
            artist.set_gid(f"design-{style}")

    def line(self, style: int, x: ArrayLike, y: ArrayLike, markers: int | None = None, **changes: Any) -> None:
        """With about `markers` markers, staggered between the styles; or one on every point."""
        look = _look(style)
        shown = np.flatnonzero(np.isfinite(np.asarray(y, dtype=float)))
        if markers is not None and len(shown):
            along = np.asarray(x)[shown]
            places = along[0] + (np.arange(markers) + (0.2 + 0.38 * style) % 1) / markers * (along[-1] - along[0])
            look["markevery"] = shown[np.searchsorted(along, places).clip(max=len(shown) - 1)].tolist()
        self.claim(style, *self.axes.plot(x, y, **(look | changes)))

    def level(self, value: float, label: str, vertical: bool = False) -> None:
        """A limit's line, labelled outside the data."""
        if vertical:
            self.axes.axvline(value, color=INK, linewidth=0.8, dashes=(4, 2))
            self.axes.annotate(
                label,
                (value, 1),
                xycoords=("data", "axes fraction"),
                xytext=(3, -1),
                textcoords="offset points",
                va="top",
                size=6.5,
            )
        else:
            self.axes.axhline(value, color=INK, linewidth=0.8, dashes=(4, 2))
            self.axes.annotate(
                label,
                (1, value),
                xycoords=("axes fraction", "data"),
                xytext=(2, 0),
                textcoords="offset points",
                va="center",
                rotation=90,
                size=6.5,
            )

    def logarithmic(self, name: str, low: float, high: float) -> None:
        self.axes.set(**{f"{name}scale": "log", f"{name}lim": (low, high)})
        axis = getattr(self.axes, f"{name}axis")
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())
        axis.set_minor_locator(LogLocator(subs=(1,)))

    def panel(self) -> Panel:
        return Panel(_svg(self.figure), float(self.figure.get_figwidth()) == _WIDE_IN)


def shortened(text: str, characters: int) -> str:
    """The start and the end, where names usually differ."""
    return text if len(text) <= characters else f"{text[: characters // 2]}…{text[1 - characters // 2 :]}"


def swatches(styles: int) -> list[str]:
    samples = []
    for style in range(styles):
        figure = Figure(figsize=(0.3, 0.1))
        line = Line2D([0, 0.5, 1], [0.5] * 3, transform=figure.transFigure, markevery=[1], markersize=4, **_look(style))
        figure.add_artist(line)
        samples.append(_svg(figure))
    return samples


def _svg(figure: Figure) -> str:
    buffer = io.StringIO()
    figure.savefig(
        buffer, format="svg", transparent=True, metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
    )
    root = ElementTree.fromstring(buffer.getvalue())
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        element.tail = None
        element.attrib = {key.rpartition("}")[2]: value for key, value in element.attrib.items()}
        if element.tag == "g" and (name := element.attrib.pop("id", "")).startswith("design-"):
            element.set("class", name)
        for key in {"d", "x", "y"} & element.attrib.keys():  # a hundredth of a point is plenty
            element.set(key, " ".join(re.sub(r"(\.\d\d)\d+", r"\1", element.attrib[key]).split()))
    root.remove(root[0])  # a style sheet that would apply to the whole page
    root.attrib |= {"xmlns": "http://www.w3.org/2000/svg", "stroke-linejoin": "round"}
    return ElementTree.tostring(root, encoding="unicode")
