"""The live page: from a slider's move to the new figures on screen, against the plain script's time for one unit.

Run it as `python tests/benchmarks/explore.py`. It needs Chromium. The server is the command, in its own process.
"""

import sys
from pathlib import Path

import numpy as np
from commands import MAIN_EXAMPLE, SCENARIOS, SCRIPT, best_s
from monte_carlo import script_biases_m

sys.path.insert(0, str(Path(__file__).parents[1]))
from browsers import chromium, exploring

CASES = [
    (MAIN_EXAMPLE, "butterworth-3", "stage1.band2.center"),
    (MAIN_EXAMPLE, "elliptic-5", "stage1.band2.width"),
    (MAIN_EXAMPLE, "chebyshev-5-zero", "stage1.zero1"),
    (SCENARIOS / "board.yaml", "as-built", "cable.length"),
    (SCENARIOS / "board.yaml", "as-built", "input inductor.inductance"),
    (SCENARIOS / "board.yaml", "as-built", "antenna filter.C2"),
]
MOVES = 30

# The clock stops in the first task after the frame in which the new table, and with it the plots, were painted.
MOVE = """slider => new Promise(resolve => {
    const startedMs = performance.now();
    const observer = new MutationObserver(() => {
        observer.disconnect();
        requestAnimationFrame(() => setTimeout(() => resolve(performance.now() - startedMs)));
    });
    observer.observe(document.getElementById("limits"), {childList: true});
    slider.stepUp();
    slider.dispatchEvent(new Event("input", {bubbles: true}));
})"""


def main():
    with chromium() as browser:
        for path, design, parameter in CASES:
            with exploring(path, "--design", design) as (_, url):
                page = browser.new_page(viewport={"width": 1440, "height": 800})
                page.goto(url)
                slider, times_ms = page.get_by_role("slider", name=parameter), []
                for _ in range(MOVES):
                    page.wait_for_timeout(600)  # the yield arrives, and the machine is idle for the script
                    script_ms = 1e3 * best_s(lambda: script_biases_m(SCRIPT(np.ones(1))), 2)
                    times_ms.append((slider.evaluate(MOVE), script_ms))
                page.close()
            (page_ms, script_ms), slow_ms = np.median(times_ms, axis=0), np.percentile(times_ms, 90, axis=0)[0]
            print(
                f"{design}, {parameter}: {page_ms:.0f} ms, {page_ms / script_ms:.2f} times the script's "
                f"{script_ms:.0f} ms (target: at most 2.5); nine moves in ten take under {slow_ms:.0f} ms"
            )


if __name__ == "__main__":
    main()
