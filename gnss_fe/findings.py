"""What there is to say, apart from how it is said."""

from typing import Any


class Finding:
    """A stable code, with the numbers and names that it is about. `report/wording` makes a sentence of it."""

    def __init__(self, code: str, /, **facts: Any) -> None:
        self.code, self.facts = code, facts

    def __repr__(self) -> str:
        return f"Finding({self.code!r}, **{self.facts!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Finding) and repr(self) == repr(other)

    def __hash__(self) -> int:
        return hash(repr(self))
