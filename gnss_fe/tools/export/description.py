"""A ladder in words: the names and values of its components, its resonators, and what to beware of."""

import math
from collections import Counter
from itertools import count

from gnss_fe.analysis.realization import Realization
from gnss_fe.filter_response.synthesis.ladder.sections import Amplifier, Component, Ladder, Transformer
from gnss_fe.formatting import aligned

Names = dict[Component, str]

# What can be bought as a chip part, roughly. docs/how-to/export.md states these.
REAL_PARTS = {"L": (0.5e-9, 100e-6), "C": (0.1e-12, 1e-6)}
_BIAS_TARGET_MM = 1.0

_UNITS = {"R": "ohm", "L": "H", "C": "F"}
_PREFIXES = dict(zip(range(-5, 4), ["f", "p", "n", "u", "m", "", "k", "M", "G"], strict=True))


def name_components(ladder: Ladder) -> Names:
    numbers = {kind: count(1) for kind in _UNITS}
    return {component: f"{component.kind}{next(numbers[component.kind])}" for component in ladder.components}


def with_prefix(value: float, unit: str) -> str:
    power = min(max(math.floor(math.log10(value) / 3), min(_PREFIXES)), max(_PREFIXES))
    return f"{value / 1000.0**power:.4g} {_PREFIXES[power]}{unit}"


def value_text(component: Component) -> str:
    return with_prefix(component.value, _UNITS[component.kind])


def summary(found: Realization, names: Names) -> list[str]:
    counts = Counter(component.kind for component in names)
    resonators = list(found.ladder.resonators())
    lines = [
        f"Reactive elements: {counts['L'] + counts['C']} ({counts['L']} L, {counts['C']} C). "
        f"Resonators: {len(resonators)}. Both ends: 50 ohm."
    ]
    for section in found.ladder.sections:
        if isinstance(section, Transformer):
            lines.append(f"An ideal transformer of 1:{section.ratio:.5g} turns matches the filter's unequal end.")
        elif isinstance(section, Amplifier):
            lines.append(f"The gain of {20 * math.log10(section.s21):.4g} dB is an ideal amplifier, without its noise.")
    if found.is_lossy:
        lines.append("Fixed resistors stand for the constant unloaded Q.")
    if found.design.scattered or found.design.varies_with_temperature:
        lines.append("The values are nominal, at 25 C: the design's tolerances and drift are left out.")
    bias = "no code bias could be compared"
    if found.bias_error_m is not None:
        bias = f"the code biases by {1e3 * found.bias_error_m:.3f} mm"
    lines.append(f"Against the design, S21 differs by at most {found.s21_error:.1e} of its peak, and {bias}.")
    if resonators:
        rows = [("Resonator", "Connected", "In", "MHz", "sqrt(L/C), ohm", "L", "C")] + [
            (
                " ".join(names[component] for component in each.components),
                "in series" if each.in_series else "in parallel",
                place,
                f"{each.frequency_hz / 1e6:.3f}",
                f"{each.impedance_ohm:.5g}",
                with_prefix(each.inductance_h, "H"),
                with_prefix(each.capacitance_f, "F"),
            )
            for place, each in resonators
        ]
        lines += ["", *aligned(rows, "<<<>>>>")]
    return lines


def warnings(found: Realization, names: Names) -> list[str]:
    sentences = []
    for kind, (least, most) in REAL_PARTS.items():
        own = [component for component in names if component.kind == kind]
        if beyond := [component for component in own if not least <= component.value <= most]:
            worst = max(beyond, key=lambda component: max(least / component.value, component.value / most))
            reach = " to ".join(with_prefix(each, _UNITS[kind]) for each in (least, most))
            sentences.append(
                f"Real parts ({reach}) cannot provide "
                f"{len(beyond)} of the {len(own)} {'inductors' if kind == 'L' else 'capacitors'}. "
                f"The furthest out of reach is {names[worst]}, at {value_text(worst)}."
            )
    if sentences:
        sentences[-1] += " To build it, widen the bands, or use coupled resonators: export a .csv."
    if (error_mm := 1e3 * (found.bias_error_m or 0)) > _BIAS_TARGET_MM:
        why = ", as fixed resistors cannot follow a constant Q. Without 'unloaded_q' it is exact"
        cause = why if found.is_lossy else ""
        sentences.append(f"The circuit's code biases differ from the design's by up to {error_mm:.1f} mm{cause}.")
    return sentences
