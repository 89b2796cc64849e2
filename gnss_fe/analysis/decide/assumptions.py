"""What the scenario did not give, where giving it could change a verdict."""

from collections.abc import Callable, Iterator

from gnss_fe.analysis.decide import forms
from gnss_fe.analysis.production.draws import unit_count
from gnss_fe.analysis.results import DesignResult, Standing
from gnss_fe.findings import Finding
from gnss_fe.formatting import joined
from gnss_fe.metrics.catalogue import CN0_LOSS, CODE_NOISE, LOSS, MULTIPATH, MULTIPATH_MEAN, NOISE, SPREAD
from gnss_fe.metrics.checks import Check, worst
from gnss_fe.scenario.design import Design
from gnss_fe.scenario.model import Scenario
from gnss_fe.scenario.paths import stage_name
from gnss_fe.scenario.stages.base import Stage
from gnss_fe.scenario.stages.basic import GainStage
from gnss_fe.scenario.stages.fir import FirStage
from gnss_fe.scenario.stages.synthesized import ResonatorStage

# How near to its limit a figure must be for another receiver, another limit or a hot amplifier to matter
_RECEIVER_FACTOR, _LIMIT_FACTOR, _NOISE_FACTOR = 1.5, 4.0, 1.5


def of_design(scenario: Scenario, design: Design, standing: Standing) -> Iterator[Finding]:
    yield from forms.assumptions(design)
    # Each of the others flatters a design, and so cannot be why it misses a limit.
    if not standing.passes_as_nominal:
        return
    allowed, ends = scenario.limits.allowed, scenario.judged_ends(design)
    is_heated, has_units = bool(scenario.temperatures_c(design)), bool(unit_count(scenario, design))
    noise = [check for check in standing.checks if check.metric in (NOISE, CN0_LOSS, CODE_NOISE)]
    is_noisy = any(_is_within(_NOISE_FACTOR, check) for check in noise)
    rules: dict[str, tuple[bool, list[Design], Callable[[Stage], bool]]] = {
        "drift-assumed": (is_heated, ends, lambda it: _shapes(it) and not it.states_drift),
        "tolerance-assumed": (has_units, ends, lambda it: _shapes(it) and not it.states_tolerance),
        "lossless-assumed": (LOSS in allowed or bool(noise and not design.chain[0].amplifies), [design], _is_lossless),
        "noise-assumed": (is_heated and is_noisy, [design], _has_fixed_noise),
    }
    for code, (applies, among, lacks) in rules.items():
        if applies and (names := _stages(design, among, lacks)):
            yield Finding(code, stages=names if design.stages[1:] or names != [design.name] else [])


def _stages(design: Design, ends: list[Design], lacks: Callable[[Stage], bool]) -> list[str]:
    """By name. A design of one stage goes by its own."""
    return [
        joined(end is not design and f"{end.name}'s", stage_name(end, n)) if end.stages[1:] else end.name
        for end in ends
        for n, stage in enumerate(end.stages)
        if lacks(stage)
    ]


def _shapes(stage: Stage) -> bool:
    """A flat gain has no delay to move, and a FIR is arithmetic."""
    return not (isinstance(stage, GainStage | FirStage) or stage.inner_chains)


def _is_lossless(stage: Stage) -> bool:
    return isinstance(stage, ResonatorStage) and not stage.unloaded_q


def _has_fixed_noise(stage: Stage) -> bool:
    figure = stage.parameters.get("noise_figure")
    if figure is None or not stage.amplifies:
        return False
    return not (stage.measured_temperatures_c if figure.value is None else figure.per_k)


def _is_within(factor: float, check: Check) -> bool:
    return check.value is not None and check.allowed / factor < check.value < check.allowed * factor


def of_scenario(scenario: Scenario, designs: list[DesignResult]) -> Iterator[Finding]:
    meeting = [each for each in designs if each.meets_limits and each.is_judged and each.definition.has_curve]
    is_cool = any(not each.tables.temperatures for each in meeting)
    is_nominal = any(not each.production.monte_carlo for each in meeting)
    if is_cool or is_nominal:
        yield Finding("nominal-assumed", is_cool=is_cool, is_nominal=is_nominal)
    yield from _near_a_limit(scenario, [check for design in designs for check in design.checks])


def _near_a_limit(scenario: Scenario, checks: list[Check]) -> Iterator[Finding]:
    near = [check for check in checks if _is_within(_LIMIT_FACTOR, check)]
    if SPREAD.key not in scenario.limits.as_typed() and worst(near, SPREAD):
        yield Finding("limit-assumed", limit_m=scenario.limits.spread_m)
    biases = [check for check in near if check.metric.unit in ("m", "mm")]
    if any(_is_within(_RECEIVER_FACTOR, check) for check in biases) and not _has_receiver(scenario):
        loop = scenario.loops[0]
        yield Finding("receiver-assumed", spacing_chips=loop.spacing_chips, intake=loop.description)
    given, link = scenario.settings.model_fields_set, scenario.settings.link
    if "link" not in given and any(check.metric in (CN0_LOSS, CODE_NOISE) for check in near):
        yield Finding("link-assumed", signal_dbm=link.signal_power_dbm, antenna_k=link.antenna_k)
    if "multipath" not in given and any(check.metric in (MULTIPATH, MULTIPATH_MEAN) for check in near):
        yield Finding(
            "echo-assumed", level_db=scenario.settings.multipath.level_db, up_to_m=scenario.settings.multipath.up_to_m
        )
    other = scenario.reference
    if other and scenario.temperatures_c(other)[1:] and any(it.metric.of_pairs and not it.met for it in near):
        yield Finding("pair-assumed", reference=other.name)


def _has_receiver(scenario: Scenario) -> bool:
    typed = scenario.settings.shared()
    return any(isinstance(each, dict) and "receiver" in each for each in [typed, *typed.get("signals", [])])
