"""From findings to sentences. The words of each code are a template, or a function of its facts."""

import string
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from gnss_fe.findings import Finding
from gnss_fe.formatting import PLACES, amount, first_few
from gnss_fe.report.wording import advice, checks, designs, inputs, link

WORDS: dict[str, str | Callable[..., str]] = inputs.WORDS | designs.WORDS | checks.WORDS | link.WORDS | advice.WORDS

_MOST_NAMED = 12


class _Template(string.Formatter):
    """It also takes `{names:all}`, `{names:few}`, `{frequency_hz:MHz}`, and a figure's unit, as in `{spread_m:m}`."""

    def format_field(self, value: Any, format_spec: str) -> str:
        if format_spec in ("all", "few"):
            return first_few([str(each) for each in value], len(value) if format_spec == "all" else 5)
        if format_spec == "MHz":
            return f"{value / 1e6:.4g} MHz"
        return amount(value, format_spec) if format_spec and format_spec in PLACES else format(value, format_spec)


def say(*findings: Finding) -> str:
    """A finding among the facts of another is worded first."""
    said = []
    for finding in findings:
        words = WORDS[finding.code]
        facts = {name: say(fact) if isinstance(fact, Finding) else fact for name, fact in finding.facts.items()}
        said.append(_Template().format(words, **facts) if isinstance(words, str) else words(**facts))
    return " ".join(said)


def say_each(findings: Iterable[Finding]) -> list[str]:
    return list(dict.fromkeys(map(say, findings)))


def of_any_file(finding: Finding) -> str:
    """Its sentence, such that findings which differ only in their file come out the same."""
    return say(
        Finding(finding.code, **finding.facts | {"file": "Each one's file"}) if "file" in finding.facts else finding
    )


def grouped(by_design: Mapping[str, Sequence[Finding]]) -> list[str]:
    """Each sentence once, after the names of the designs that it holds for."""
    holders: dict[str, dict[str, str]] = {}
    for name, findings in by_design.items():
        for text, finding in {say(each): each for each in findings}.items():
            own = holders.setdefault(of_any_file(finding), {})
            # A design may have the same to say of two of its files.
            (holders.setdefault(text, {}) if name in own else own)[name] = text
    lines = []
    for general, own in holders.items():
        who = f"All {len(own)} designs" if len(own) == len(by_design) > 2 else first_few(list(own), _MOST_NAMED)
        texts = set(own.values())
        lines.append(f"{who}: {general if len(texts) > 1 else texts.pop()}")
    return lines
