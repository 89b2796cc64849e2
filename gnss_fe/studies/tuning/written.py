"""The scenario that a tuning writes, with its copies of netlists."""

from dataclasses import replace
from typing import Any

from gnss_fe.arrays import Floats
from gnss_fe.scenario.checking import derived
from gnss_fe.scenario.model import Scenario
from gnss_fe.scenario.stages.base import Stage
from gnss_fe.scenario.stages.circuit import CircuitStage
from gnss_fe.scenario.write import Unsaved
from gnss_fe.studies.tuning.candidates import Candidates

TUNED_FILE = "tuned.yaml"


def as_written(candidates: Candidates, row: Floats) -> tuple[Scenario, list[str], list[str]]:
    """The scenario of tuned.yaml; the netlists that it has copies of; and the paths that stay under `values`."""
    tuned, before, values = candidates.typed(row), candidates.design, candidates.values(row)
    after, copied, not_copied = tuned.designs[0], list[str](), list[str]()

    def with_copies(chain: list[Stage]) -> list[dict[str, Any]]:
        found = []
        for stage in chain:
            typed = stage.as_typed() | (
                {"branches": list(map(with_copies, stage.inner_chains))} if stage.inner_chains else {}
            )
            own = {
                it.parameter.key: it.path for it in values if it.stage is not None and after.stages[it.stage] is stage
            }
            if own and isinstance(stage, CircuitStage):
                typed, kept = stage.with_a_copy(own, tuned.files)
                copied.extend([stage.file.name] if typed["file"] != stage.file else [])
                not_copied.extend(own[key] for key in kept)
            found.append(typed)
        return found

    def unsaved(chain: list[dict[str, Any]]) -> Unsaved:
        designs = {before.name: before.as_typed(), f"{before.name}-tuned": chain}
        comment = f"Written by 'gnss-fe tune': {before.name} as it was, and with its best values."
        return Unsaved(TUNED_FILE, comment, tuned.typed_with(tuned.name, designs))

    # Each copy was read back as the very circuit that its `values` give.
    return (
        replace(derived(tuned, unsaved(after.as_typed())), unsaved=unsaved(with_copies(after.chain))),
        copied,
        not_copied,
    )
