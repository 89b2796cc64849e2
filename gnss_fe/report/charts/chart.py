"""A figure of a report: drawn once, then given out as SVG panels or as one matplotlib figure."""

import dataclasses
import io
import re
from collections.abc import Sequence
from xml.etree import ElementTree

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from gnss_fe.report import document
from gnss_fe.report.charts.canvas import Canvas, drawing, line_style, shortened, text_width_in
from gnss_fe.report.document import Cell, Document, Panel, Section

_KEY_ROW_IN = 0.17
_NO_METADATA = dict.fromkeys(("Date", "Creator", "Format", "Type"))


class _ShownFigure(Figure):
    """A notebook shows a plain Figure only once pyplot has set a backend up, which is not ours to do."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        with drawing():
            self.savefig(buffer, format="png", dpi=130)
        return buffer.getvalue()


class Chart:
    """Made and used within `drawing()`."""

    def __init__(self, name: str, key: Sequence[Cell] = (), caption: str = "") -> None:
        self.name, self.key, self.caption = name, key, caption
        self.figure = _ShownFigure()
        self.panels: list[Canvas] = []

    def panel(self, title: str, x_label: str, y_label: str, wide: bool = False, **size_in: float) -> Canvas:
        axes = self.figure.add_axes((0, 0, 1, 1), xlabel=x_label, ylabel=y_label)
        axes.set_title(shortened(title, 80 if wide else 38))
        axes.xaxis.set_major_locator(MaxNLocator(10 if wide else 6, steps=[1, 2, 5, 10]))
        axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        self.panels.append(Canvas(axes, wide, **size_in))
        return self.panels[-1]

    def as_svg(self) -> document.Figure:
        """Each panel by itself, so that a page can set them side by side or one above the other."""
        pictures = []
        for canvas in self.panels:
            for other in self.panels:
                other.axes.set_visible(other is canvas)
            self.figure.set_size_inches(canvas.width_in, canvas.height_in)
            canvas.place(self.figure)
            pictures.append(Panel(_svg(self.figure), canvas.wide))
        return document.Figure(pictures, self.key, self.caption)

    def as_matplotlib(self) -> Figure:
        """The panels as the report lays them out, above their key."""
        rows: list[list[Canvas]] = []
        for canvas in self.panels:
            if rows and len(rows[-1]) == 1 and not (canvas.wide or rows[-1][0].wide):
                rows[-1].append(canvas)
            else:
                rows.append([canvas])
        width_in = max(sum(canvas.width_in for canvas in row) for row in rows)
        labels = [shortened(cell.text, 36) for cell in self.key]
        columns = max(int(width_in / (0.65 + max(map(text_width_in, labels), default=0))), 1)
        y_in = 0.1 + _KEY_ROW_IN * -(-len(labels) // columns)
        self.figure.set_size_inches(width_in, y_in + sum(row[0].height_in for row in rows))
        for row in reversed(rows):
            for column, canvas in enumerate(row):
                canvas.place(self.figure, column * canvas.width_in, y_in)
            y_in += row[0].height_in
        if labels:
            lines = [Line2D([], [], **line_style(cell.style or 0)) for cell in self.key]
            legend = self.figure.legend(lines, ["-"] * len(lines), loc="lower center", ncols=columns, frameon=False)
            for text, label in zip(legend.get_texts(), labels, strict=True):
                text.set_text(label)  # matplotlib would drop a name that starts with an underscore
        FigureCanvasAgg(self.figure)
        self.figure.draw_without_rendering()  # ticks are made when first drawn, with the settings of that moment
        return self.figure


def with_pictures(described: Document) -> Document:
    """The document as its renderers take it: plain data, with SVG in place of each chart."""
    parts = [
        Section(section.title, [block.as_svg() if isinstance(block, Chart) else block for block in section.blocks])
        for section in described.sections
    ]
    return dataclasses.replace(described, sections=parts, swatches=[_swatch(n) for n in range(described.styles)])


def _swatch(style: int) -> str:
    figure = Figure(figsize=(0.3, 0.1))
    look = line_style(style)
    figure.add_artist(Line2D([0, 0.5, 1], [0.5] * 3, transform=figure.transFigure, markevery=[1], markersize=4, **look))
    return _svg(figure)


def _svg(figure: Figure) -> str:
    buffer = io.StringIO()
    figure.savefig(buffer, format="svg", transparent=True, metadata=_NO_METADATA)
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
