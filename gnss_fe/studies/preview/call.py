"""The public call `preview`."""

from dataclasses import replace
from typing import Any

from gnss_fe.analysis.evaluate.sky import build_sky
from gnss_fe.analysis.production.draws import unit_count
from gnss_fe.analysis.run import design_result, judge
from gnss_fe.analysis.workers import working
from gnss_fe.console import Progress
from gnss_fe.metrics.catalogue import YIELD
from gnss_fe.scenario.model import Scenario, require_scenario
from gnss_fe.studies.preview import controls, words
from gnss_fe.studies.preview.plots import plots


def preview(
    scenario: Scenario, design: str | None = None, *, with_yield: bool = False, progress: bool | Progress = False
) -> dict[str, Any]:
    """One design's verdict, limits, curves and parameters as JSON data, quickly enough to follow a slider.

    The figures are those of `analyze`. Only the nominal part is judged, unless `with_yield` adds its units.
    The live page is drawn from this, and a display of your own can be too. The dict has the `verdict`, the headline
    `figures`, a row of `limits` for each check, `notes`, the `chain` of stages, their `parameters`, and `plots`.

    >>> found = gnss_fe.preview(gnss_fe.load_scenario("scenarios/board.yaml"), "as-built", with_yield=True)
    >>> found["verdict"]["text"], found["figures"][0]["title"], found["figures"][0]["text"]
    ('It misses the limit on the yield', 'Worst bias spread', '0.256 m')
    """
    require_scenario(scenario)
    chosen, sky = scenario.design(design), build_sky(scenario)
    awaits_yield = not with_yield and any(unit_count(scenario, each) for each in scenario.designs)
    with working(1, progress) as pool:
        judged = judge(scenario, chosen, sky, pool if with_yield else None)
        result = design_result(scenario, chosen, sky, judged, explains=False, is_brief=True)
        if awaits_yield:
            result = replace(result, not_judged=[each for each in result.not_judged if each is not YIELD])
        temperature_c = scenario.settings.temperature_c
        return {
            "design": chosen.name,
            "is_reference": result.is_reference,
            "awaits_yield": awaits_yield,
            "temperature_c": temperature_c,
            "judged_temperatures_c": sorted(scenario.judged_temperatures_c(chosen)),
            "verdict": words.verdict(scenario, result, awaits_yield),
            "figures": list(words.figures(scenario, result, awaits_yield)),
            "limits": list(words.limits(scenario, result, awaits_yield)),
            "notes": words.notes(scenario, result, sky, with_yield),
            "chain": controls.chain(chosen),
            "parameters": controls.parameters(scenario, chosen),
            "plots": list(plots(scenario, result, judged.evaluations[temperature_c])),
        }
