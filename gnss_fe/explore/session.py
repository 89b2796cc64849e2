"""What the page may ask for. The page keeps the changed values, and sends them with each request."""

import tempfile
import threading
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

import gnss_fe
from gnss_fe.console import Progress

Stamps = dict[Path, tuple[int, int] | None]


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)


class Change(_Strict):
    design: str | None  # None for the receiver and the temperature
    path: str  # of a parameter
    value: str | float
    was: str = ""  # the page's own note


class Request(_Strict):
    """A design's name, and parameters' values. Nothing in it names a file."""

    design: str
    changes: list[Change] = []
    with_yield: bool = False
    vary: dict[str, str] = {}
    series: str | None = None
    report: Literal["html", "pdf"] = "html"


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        found = path.stat()
    except OSError:
        return None
    return found.st_mtime_ns, found.st_size


class Session:
    """One input file, as it was when it last could be read. It is never written."""

    def __init__(self, path: Path, design: str | None = None) -> None:
        self._path, self._lock = path, threading.Lock()
        self._stamps: Stamps = {path.absolute(): None}
        self._revision, self._problem = 0, ""
        self._load(progress=True)
        # What is wrong with the design is said in the terminal. A pair's limits are on the other end.
        names = [design] if design else self._scenario.design_names
        rovers = (name for name in names if not gnss_fe.preview(self._scenario, name)["is_reference"])
        self._first_design = next(rovers, names[0])

    def _load(self, progress: bool = False) -> None:
        # Stamped first, so that a save which lands during the reading is noticed next time.
        before = {path: _stamp(path) for path in self._stamps}
        scenario = gnss_fe.load_scenario(self._path, progress=progress)
        if not scenario.design_names:
            raise gnss_fe.InputError(f"{self._path}: has no designs to explore. Add one under 'designs'.")
        self._stamps = {path: before.get(path) or _stamp(path) for path in scenario.input_paths}
        self._scenario, self._revision, self._problem = scenario, self._revision + 1, ""

    def file_state(self) -> dict[str, Any]:
        """It reads the scenario again if any of its files changed, and for as long as it is not valid."""
        with self._lock:
            if self._problem or any(_stamp(path) != stamp for path, stamp in self._stamps.items()):
                try:
                    self._load()
                except gnss_fe.InputError as error:
                    self._problem = str(error)
            return {
                "revision": self._revision,
                "problem": self._problem,
                "name": self._scenario.name,
                "file": self._path.name,
                "designs": self._scenario.design_names,
                "first_design": self._first_design,
            }

    def _changed(self, request: Request) -> "gnss_fe.Scenario":
        by_design: dict[str, dict[str, str | float]] = {request.design: {}}
        for change in request.changes:
            by_design.setdefault(change.design or request.design, {})[change.path] = change.value
        scenario = self._scenario
        for design, values in by_design.items():
            scenario = scenario.with_values(design, values)
        return scenario

    def preview(self, request: Request, progress: Progress) -> dict[str, Any]:
        return gnss_fe.preview(self._changed(request), request.design, with_yield=request.with_yield, progress=progress)

    def tune(self, request: Request, progress: Progress) -> dict[str, Any]:
        if not request.vary:
            raise gnss_fe.InputError("No parameter is ticked. Tick those to tune.")
        tuning = gnss_fe.tune(
            self._changed(request), request.vary, request.design, series=request.series, progress=progress
        )
        moved = tuning.parameters.query("after != before")
        return {"values": dict(zip(moved.path, moved.after, strict=True)), "conclusions": tuning.conclusions}

    def scenario(self, request: Request, _: Progress) -> bytes:
        return self._changed(request).to_yaml().encode()

    def report(self, request: Request, progress: Progress) -> bytes:
        """That of `run` on the scenario that the page would download, which it therefore lists."""
        with tempfile.TemporaryDirectory() as folder:
            saved = Path(folder, f"{self._path.stem}-explored.yaml")
            saved.write_bytes(self.scenario(request, progress))
            result = gnss_fe.analyze(gnss_fe.load_scenario(saved), progress=progress)
            (written,) = result.write(folder, [request.report])
            return written.read_bytes()
