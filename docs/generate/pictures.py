"""The manual's pictures. Most are figures of the reports that its examples write."""

import io
import shutil
import threading
from collections.abc import Iterator
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image
from playwright.sync_api import Browser

import gnss_fe
from generate import effect
from generate.examples import BLOCK, DOCS, save
from gnss_fe.explore.server import Server
from gnss_fe.explore.session import Session
from gnss_fe.report.charts.canvas import drawing

MAIN_EXAMPLE = "scenarios/glonass-gps-l1l2.yaml"


def _of_page(page: str) -> gnss_fe.Scenario:
    blocks = BLOCK.findall((DOCS / page).read_text("utf-8"))
    return gnss_fe.load_scenario(save(next(text for language, text in blocks if language == "yaml")))


def _example(name: str) -> gnss_fe.Scenario:
    return gnss_fe.load_scenario(f"scenarios/{name}.yaml")


def _figures() -> Iterator[tuple[str, Figure]]:
    yield "effect-correlation", effect.correlation()
    yield "effect-filter", effect.filter_response()
    yield "effect-bias", effect.biases()
    yield "effect-position", effect.position()
    shutil.copy("scenarios/parts/saw-narrow.s2p", "my-filter.s2p")
    parts = gnss_fe.load_scenario("my-filter.s2p", "scenarios/parts/saw-wide.s2p")
    for name, scenario, figure in (
        ("first-delay", parts, "group-delay"),
        ("first-gain", _of_page("tutorials/first-decision.md"), "magnitude"),
        ("cavity-gain", _example("blocker-1627"), "magnitude"),
        ("lot", _of_page("how-to/lots.md"), "lot"),
        ("production", _of_page("how-to/production.md"), "tolerance"),
        ("pair", _example("base-and-rover"), "bias"),
        ("multipath", _example("narrower-if"), "multipath"),
        ("blocking", _example("amplifier-or-filter-first"), "blocking"),
        ("paper", _example("paper-dual-band"), "delay"),
    ):
        yield name, gnss_fe.analyze(scenario).figure(figure)
    yield (
        "board-cable",
        gnss_fe.sweep(_of_page("tutorials/board.md"), {"cable.length": "1000..1060:10 mm"}).figure("bias"),
    )
    yield "sweep", gnss_fe.sweep(_example("saw-temperature"), {"width": "50..90:10 MHz"}, "narrow-saw").figure("bias")
    inductor = {"output inductor.inductance": "4.7..8.2 nH"}
    yield "tune", gnss_fe.tune(_example("board"), inductor, "as-built", series="E24").figure("tuning")
    yield "design", gnss_fe.search(_of_page("how-to/design.md")).figure("trade-off")
    yield "correct", gnss_fe.correct(gnss_fe.load_scenario(MAIN_EXAMPLE), "butterworth-3").figure("bias")
    observed = (f"scenarios/observations/synthetic-{name}.gz" for name in ("rover.rnx", "base.rnx", "orbits.sp3"))
    yield "measure", gnss_fe.measure(*observed).figure("bias")


def _screenshots(browser: Browser) -> Iterator[tuple[str, bytes]]:
    (report,) = gnss_fe.analyze(gnss_fe.load_scenario(MAIN_EXAMPLE)).write("report", ["html"])
    page = browser.new_page(viewport={"width": 1040, "height": 1020})
    page.goto(report.resolve().as_uri())
    yield "report", page.screenshot()

    with Server(Session(Path("scenarios/board.yaml"))) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        page = browser.new_page(viewport={"width": 1440, "height": 800})
        page.goto(server.url)
        page.get_by_role("textbox", name="cable.length").fill("1.04 m")
        page.keyboard.press("Enter")
        page.get_by_role("status").filter(has_text="Every limit is met").wait_for(timeout=120_000)
        yield "explore", page.screenshot()
        page.close()
        server.shutdown()


def _compact(png: bytes) -> bytes:
    """A palette makes a plot a third of the size."""
    Image.open(io.BytesIO(png)).convert("RGB").quantize(dither=Image.Dither.NONE).save(
        out := io.BytesIO(), "png", optimize=True
    )
    return out.getvalue()


def pictures(browser: Browser) -> Iterator[tuple[str, bytes]]:
    """Each file's name and content. It is called within `as_in_a_clone`."""
    with drawing():
        for name, figure in _figures():
            figure.savefig(png := io.BytesIO(), format="png", dpi=170)
            yield f"{name}.png", _compact(png.getvalue())
    yield from ((f"{name}.png", _compact(png)) for name, png in _screenshots(browser))
    ladder = gnss_fe.export(gnss_fe.load_scenario(MAIN_EXAMPLE), "ladder.cir", "butterworth-3")
    yield "ladder.svg", ladder.with_suffix(".svg").read_bytes()
