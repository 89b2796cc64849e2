"""From a GNSS front-end filter to pseudorange bias and position error.

Start with `load_scenario` or `make_scenario`, and give it to `analyze`, `sweep`, `tune`, `correct` or `search`.
The names of `__all__` are the public API. The modules of the package are internal, and may change.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

from gnss_fe.version import __version__ as __version__

if TYPE_CHECKING:
    from gnss_fe.api import *  # noqa: F403
else:

    def __dir__() -> list[str]:
        return sorted(["__version__", *(name for name in vars(import_module("gnss_fe.api")) if name[0] != "_")])

    def __getattr__(name: str) -> object:
        # The API is loaded on first use, so that `gnss-fe --help` starts at once.
        if name == "__all__":
            return __dir__()
        if name.startswith("_") or not name.isidentifier() or find_spec(f"gnss_fe.{name}") or name not in __dir__():
            raise AttributeError(f"module 'gnss_fe' has no attribute {name!r}")
        return globals().setdefault(name, getattr(import_module("gnss_fe.api"), name))
