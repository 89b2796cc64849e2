"""The page of diagnostic codes, from the table in gnss_fe/report/codes.py."""

from itertools import groupby

from generate.markdown import document, table
from gnss_fe.report.codes import CODES

_INTRODUCTION = """
Every warning, assumption and note in the `diagnostics` of [the results](results.md) has one of the codes below. The
codes are stable, so a program can test for them. The messages give the particulars, and may be reworded.
"""
_SEVERITIES = {
    "warning": "Something may make the figures wrong or incomplete. Read it before you trust them.",
    "assumption": "The verdict rests on something that you did not give, or on a simplification. What you did not give "
    "is listed only where it could change the verdict.",
    "note": "The message says what stands against a design, or how an input was read.",
}
_SCOPE = """
`sweep` lists only warnings. `measure` has the codes of the last two sections, and repeats the warnings that arise when
its scenario is read. A fault in the data "could move a bias" if it would shift a listed signal by more than a tenth of
a limit.
"""


def page() -> str:
    parts = ["# Diagnostic codes", _INTRODUCTION, table(["Severity", "Meaning"], _SEVERITIES.items()), _SCOPE]
    for subject, codes in groupby(CODES, lambda code: CODES[code].subject):
        rows = [(f"`{code}`", " or ".join(CODES[code].severities), CODES[code].meaning) for code in codes]
        parts += [f"## {subject}", table(["Code", "Severity", "Meaning"], rows)]
    return document(*parts)
