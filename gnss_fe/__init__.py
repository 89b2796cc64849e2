"""From a GNSS front-end filter to pseudorange bias and position error.

The names of `__all__` are the public API. The modules of the package are internal, and may change.
"""

from typing import TYPE_CHECKING

from gnss_fe.version import __version__

if TYPE_CHECKING:
    from gnss_fe.api import InputError, Result, Scenario, analyze, load_scenario

__all__ = ["InputError", "Result", "Scenario", "__version__", "analyze", "load_scenario"]


def __getattr__(name: str) -> object:
    # Loaded on first use, so that `gnss-fe --help` starts at once.
    if name not in __all__:
        raise AttributeError(f"module 'gnss_fe' has no attribute {name!r}")
    from gnss_fe import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return __all__
