"""Writing a scenario that people will read and edit."""

import re
from typing import Any

import yaml


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True

    def increase_indent(self, flow: bool = False, indentless: bool = False) -> None:
        super().increase_indent(flow, indentless=False)

    def represent_text(self, text: str) -> yaml.Node:
        # Values are kept as typed, and a typed number needs no quotes.
        is_number = re.fullmatch(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?", text)
        return self.represent_scalar(
            f"tag:yaml.org,2002:{('float' if is_number[2] else 'int') if is_number else 'str'}", text
        )


_Dumper.add_representer(str, _Dumper.represent_text)
_Dumper.add_multi_representer(dict, _Dumper.represent_dict)
_Dumper.add_multi_representer(list, _Dumper.represent_list)


def format_scenario(data: dict[str, Any], comment: str) -> str:
    body = yaml.dump(data, Dumper=_Dumper, sort_keys=False, allow_unicode=True, default_flow_style=None, width=110)
    return f"# {comment}\n{body}"


def megahertz(frequency_hz: float) -> str:
    return f"{frequency_hz / 1e6:.12g} MHz"
