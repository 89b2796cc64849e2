"""The generated pages, by name."""

from generate import commands, diagnostics, limits, python, results, scenario, signals

PAGES = {
    f"reference/{module.__name__.rpartition('.')[2]}": module.page
    for module in (commands, diagnostics, limits, python, results, scenario, signals)
}
