"""What every call returns: one small interface, behind which each study keeps its own content."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, TypeAlias

from gnss_fe.errors import ArgumentError, quote, suggest
from gnss_fe.formats.output import check_writable, write_files
from gnss_fe.formatting import format_json
from gnss_fe.report.document import Document, Summary
from gnss_fe.scenario.model import Scenario

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

Frame: TypeAlias = "pandas.DataFrame"

FILE_NAMES = {"html": "report.html", "pdf": "report.pdf", "json": "results.json", "csv": "channels.csv"}

_DTYPES: dict[Any, Any] = {float: float, float | None: float, int | None: "Int64", bool: bool, bool | None: "boolean"}
_log = logging.getLogger(__name__)


class Outcome(ABC):
    """The results of a call. A notebook shows their summary, and so does `print`.

    >>> outcome = gnss_fe.analyze(gnss_fe.load_scenario("scenarios/parts/saw-wide.s2p"))
    >>> outcome.meets_limits, [path.name for path in outcome.write("out", ["json"])]
    (True, ['results.json'])
    """

    _own_names: ClassVar[tuple[str, ...]] = ()  # the files that it may write beside the reports

    def __init__(self, scenario: Scenario | None, inputs: Iterable[Path] = ()) -> None:
        """Neither the scenario's files nor the other `inputs` are ever overwritten."""
        self._scenario, self._inputs = scenario, [*inputs, *(scenario.files.inputs if scenario else [])]

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """Everything, as results.json holds it and as the command prints it with --json."""

    @property
    @abstractmethod
    def warnings(self) -> list[str]:
        """Sentences to read before trusting the figures."""

    @property
    @abstractmethod
    def meets_limits(self) -> bool:
        """What the command's --check tests."""

    @abstractmethod
    def _summary(self) -> Summary: ...

    @abstractmethod
    def _document(self, folder: Path) -> Document:
        """The report, for that folder. It is called within `drawing()`."""

    @abstractmethod
    def _csv_files(self) -> dict[str, str]: ...

    def _own_files(self) -> dict[str, str]:
        """Those that are written whatever the formats."""
        return {}

    def summary(self, width: int | None = None, color: bool = False) -> str:
        """The text that the command prints, for a terminal that is `width` characters wide."""
        from gnss_fe.report.render.terminal import render_text

        return render_text(self._summary(), width, color)

    def __str__(self) -> str:
        return self.summary().rstrip()

    def _repr_html_(self) -> str:
        from gnss_fe.report.render.html import render_notebook

        return render_notebook(self._summary(), self.warnings)

    @property
    def figure_names(self) -> list[str]:
        """The report's figures, in its order. Which there are depends on the scenario."""
        with self._drawn(Path()) as document:
            return list(document.drawings)

    def figure(self, name: str) -> "Figure":
        """One of the report's figures, as a new matplotlib Figure. Use its `savefig`, as pyplot does not hold it.

        >>> figure = gnss_fe.analyze(gnss_fe.load_scenario("scenarios/parts/saw-wide.s2p")).figure("bias")
        >>> figure.axes[0].get_ylabel()
        'Bias (m)'
        """
        with self._drawn(Path()) as document:
            if name not in (found := document.drawings):
                raise ArgumentError("name", f"there is no figure {quote(name)}. Use one of: {', '.join(found)}.")
            return found[name].as_matplotlib()

    @classmethod
    def check_folder(
        cls, folder: str | PathLike[str], scenario: Scenario | None, formats: Iterable[str] = tuple(FILE_NAMES)
    ) -> None:
        """Raise now, before long work, the InputError that `write` would raise after it."""
        names = [*cls._own_names, *(FILE_NAMES[name] for name in _parse_formats(formats))]
        check_writable(Path(folder), names, scenario.files.inputs if scenario else [])

    def write(self, folder: str | PathLike[str], formats: Iterable[str] = tuple(FILE_NAMES)) -> list[Path]:
        """Write the reports (html, pdf, json, csv) into a folder, whole or not at all. Returns the paths.

        A scenario that was made in memory is written too, with its data, so that the report can be repeated.
        """
        folder, formats = Path(folder), _parse_formats(formats)
        unsaved = self._scenario.unsaved_files(folder) if self._scenario else {}
        contents: dict[str, str | bytes] = {**unsaved, **self._own_files()}
        if "html" in formats or "pdf" in formats:
            contents |= self._reports(folder, formats)
        if "json" in formats:
            contents[FILE_NAMES["json"]] = format_json(self.to_dict())
        if "csv" in formats:
            contents |= self._csv_files()
        written = write_files(folder, contents, self._inputs)
        for name in self._own_names:
            if name not in contents and (folder / name).exists():
                _log.warning("%s is from an earlier run, not from this one.", folder / name)
        return written

    @contextmanager
    def _drawn(self, folder: Path) -> Iterator[Document]:
        # Imported late: matplotlib and Typst cost a second that JSON and CSV do not need.
        from gnss_fe.report.charts.canvas import drawing

        with drawing():
            yield self._document(folder)

    def _reports(self, folder: Path, formats: list[str]) -> dict[str, str | bytes]:
        from gnss_fe.report.charts.chart import with_pictures
        from gnss_fe.report.render.html import render_html
        from gnss_fe.report.render.pdf import render_pdf

        with self._drawn(folder) as described:
            document = with_pictures(described)
        renderers: dict[str, Callable[[Document], str | bytes]] = {"html": render_html, "pdf": render_pdf}
        with ThreadPoolExecutor() as threads:  # Typst works outside Python, and so beside the page
            started = {name: threads.submit(renderers[name], document) for name in renderers if name in formats}
        return {FILE_NAMES[name]: each.result() for name, each in started.items()}


def _parse_formats(formats: Iterable[str]) -> list[str]:
    names = [str(name).strip().lower() for name in (formats.split(",") if isinstance(formats, str) else formats)]
    for name in names or [""]:
        if name not in FILE_NAMES:
            raise ArgumentError("formats", f"{quote(name)} is unknown. {suggest(name, FILE_NAMES)}")
    return names


def data_frame(rows: Sequence[Mapping[str, Any]], kinds: Mapping[str, Any]) -> Frame:
    """`kinds` gives each column's annotation, so that its dtype is the same whatever is missing."""
    import pandas

    frame = pandas.DataFrame(rows, columns=list(kinds))
    return frame.astype({column: _DTYPES[kind] for column, kind in kinds.items() if kind in _DTYPES})
