"""Do the tests notice a fault? Plants one at a time in a copy of the package, and prints those that no test notices.

    python tests/experiments/mutations.py gnss_fe/metrics/checks.py gnss_fe/studies/sweep/axes.py --mutants 20 --seed 1

The mutants are shared evenly among the files, and a file's draw depends only on its text and the seed. A first pass,
without a fault, notes which statements each test reaches. A mutant then meets every test that reaches its statement:
first those that killed others in its file, then the quickest. A constant of a module meets all that reach the module.

The tests are those of `NEARBY`, or of `--tests`. To try survivors on other tests, or on new ones, name them:

    python tests/experiments/mutations.py gnss_fe/metrics/checks.py --only checks.py:63:19:0 --tests tests/scenario

The first pass does not see into a subprocess, and credits cached work only to the test that did it. `--every-test` does
without its choice. The script needs `fork`, and runs one test at a time. It exits with status 1 if a mutant survives.
"""

import argparse
import ast
import copy
import gc
import json
import os
import random
import shutil
import signal
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import suppress
from importlib import import_module
from importlib.util import cache_from_source
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]
COPIED = (".ci", "gnss_fe", "tests", "scenarios", "docs", "reports", "README.md", "LICENSE", "pyproject.toml")
PRELOADED = (
    "pytest hypothesis.strategies scipy.signal scipy.stats scipy.optimize pandas skrf matplotlib.figure pydantic.main"
    " yaml typer rich.console jinja2 mpmath"
)

# Patterns in tests/, for the first of these beginnings that a source's path in gnss_fe/ has.
JUDGING = "analysis advice studies/test_sweep* studies/test_correct* report/test_findings* test_stored_files*"
NEARBY = {
    "tools/measure": "studies/test_measure*",
    "tools": "studies",
    "filter_response": "filter_response circuits",
    "ranging_error": "ranging_error filter_response analysis",
    "position": "position",
    "formats": "formats",
    "scenario": f"scenario {JUDGING}",
    "": JUDGING,
}

OPERATORS = {
    ast.Lt: ast.GtE, ast.Gt: ast.LtE, ast.Eq: ast.NotEq, ast.Is: ast.IsNot, ast.In: ast.NotIn,
    ast.And: ast.Or, ast.BitAnd: ast.BitOr, ast.Add: ast.Sub, ast.Mult: ast.Div,
}  # fmt: skip
NAMES = {"min": "max", "minimum": "maximum", "fmin": "fmax", "argmin": "argmax", "any": "all", "floor": "ceil"}
SWAPS = {one: other for pair in (OPERATORS | NAMES).items() for one, other in (pair, pair[::-1])}


class Mutant(NamedTuple):
    name: str  # file:line:column:number
    source: str
    statement: int  # its first line
    change: str
    text: str  # of the whole file


def faults(node):
    """What might stand in the place of a node."""

    def but(**fields):
        changed = copy.copy(node)
        vars(changed).update(fields)
        return changed

    match node:
        case ast.Compare(ops=ops):
            for n, op in enumerate(ops):
                yield but(ops=[*ops[:n], SWAPS[type(op)](), *ops[n + 1 :]])
        case ast.BinOp(op=op) | ast.BoolOp(op=op) | ast.AugAssign(op=op) if type(op) in SWAPS:
            yield but(op=SWAPS[type(op)]())
        case ast.UnaryOp(op=ast.Not() | ast.Invert() | ast.USub()):
            yield node.operand
        case ast.Name(id=name, ctx=ast.Load()) if name in ("min", "max", "any", "all"):
            yield but(id=SWAPS[name])
        case ast.Attribute(attr=name) if name in SWAPS:
            yield but(attr=SWAPS[name])
        case ast.Constant(value=bool(value)):
            yield but(value=not value)
        case ast.Constant(value=int(value)):
            yield but(value=value + 1)
        case ast.Constant(value=float() | complex() as value):
            yield but(value=2 * value or 1.0)


def sites(node, statement=0):
    """Each node that computes something, with the line of its statement."""
    statement = node.lineno if isinstance(node, ast.stmt) else statement
    yield node, statement
    for field, value in ast.iter_fields(node):
        is_strictness = isinstance(node, ast.keyword) and node.arg == "strict"
        if field not in ("annotation", "returns", "decorator_list") and not is_strictness:
            for child in value if isinstance(value, list) else [value]:
                if isinstance(child, ast.AST):
                    yield from sites(child, statement)


def mutants_of(source):
    text = (ROOT / source).read_bytes()
    lines, at_place = text.splitlines(keepends=True), defaultdict(int)
    for node, statement in sites(ast.parse(text)):
        for fault in faults(node):
            start = sum(map(len, lines[: node.lineno - 1])) + node.col_offset
            end = sum(map(len, lines[: node.end_lineno - 1])) + node.end_col_offset
            new, place = ast.unparse(fault), f"{Path(source).name}:{node.lineno}:{node.col_offset}"
            mutated = text[:start].decode() + (new if isinstance(node, ast.stmt) else f"({new})") + text[end:].decode()
            yield Mutant(f"{place}:{at_place[place]}", source, statement, f"{ast.unparse(node)}  ->  {new}", mutated)
            at_place[place] += 1


def drawn(sources, count, seed):
    for n, source in enumerate(sources):
        mutants = list(mutants_of(source))
        random.Random(f"{seed} {source}").shuffle(mutants)
        yield from mutants[: len(range(n, count, len(sources)))]


def with_probes(source):
    """A file's text, in which each statement announces itself to `Survey`."""

    class Probes(ast.NodeTransformer):
        def visit(self, node):
            self.generic_visit(node)
            is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
            if not isinstance(node, ast.stmt) or is_docstring or isinstance(node, ast.ImportFrom):
                return node
            return [*ast.parse(f"__import__('sys').audit('reached', {source!r}, {node.lineno})").body, node]

    return ast.unparse(Probes().visit(ast.parse((ROOT / source).read_bytes())))


class Survey:
    """A pytest plugin. It finds each test's time, whether it passes, and the statements that it reaches."""

    def __init__(self, sources):
        self.sources, self.found, self.reached = sources, {}, set()

    def pytest_collection_finish(self):
        for source in self.sources:  # so that no test is credited with a module's own statements
            import_module(source.removesuffix(".py").replace("/", "."))
        sys.addaudithook(lambda event, place: event == "reached" and self.reached.add(place))

    def pytest_runtest_logreport(self, report):
        test = self.found.setdefault(report.nodeid, {"seconds": 0, "failed": False, "reached": []})
        test["seconds"] += report.duration
        test["failed"] |= report.failed
        test["reached"] += self.reached
        self.reached.clear()


class Trial:
    """A pytest plugin. It runs the given tests in their order, each for a limited time, and finds the one to fail."""

    def __init__(self, seconds):
        self.seconds, self.found = seconds, None

    def pytest_collection_modifyitems(self, items):
        by_name = {item.nodeid: item for item in items}
        items[:] = [by_name[name] for name in self.seconds if name in by_name]

    def pytest_runtest_logstart(self, nodeid):
        signal.alarm(round(20 + 5 * self.seconds[nodeid]))

    def pytest_runtest_logreport(self, report):
        if report.failed:
            self.found = report.nodeid


def forked_pytest(arguments, plugin):
    """Its exit status, and what the plugin found. The child imports the package afresh, and nothing else."""
    answer = Path("answer.json")
    answer.write_text("null")
    if not (child := os.fork()):
        status = 3
        try:
            os.setpgid(0, 0)
            log = os.open("pytest.log", os.O_WRONLY | os.O_CREAT | os.O_TRUNC)
            os.dup2(log, 1), os.dup2(log, 2)
            signal.alarm(120 if isinstance(plugin, Trial) else 0)  # an import may hang too
            options = ["-q", "--tb=line", "--assert=plain", "-p", "no:cacheprovider", "--basetemp=scratch"]
            status = import_module("pytest").main([*options, *arguments], [plugin])
            answer.write_text(json.dumps(plugin.found))
        finally:
            os._exit(status)
    try:
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), json.loads(answer.read_text())
    finally:
        with suppress(ProcessLookupError):
            os.killpg(child, signal.SIGKILL)  # with any workers that it left


def plant(source, text=None):
    """Gives the copy this text, or its own again."""
    Path(source).write_text(text or (ROOT / source).read_text(encoding="utf-8"), encoding="utf-8")
    Path(cache_from_source(source)).unlink(missing_ok=True)


def survey(sources, paths):
    """The time of each test that passes, and the tests that reach each statement of each source."""
    for source in sources:
        plant(source, with_probes(source))
    status, found = forked_pytest(paths, Survey(sources))
    if status not in (0, 1):
        sys.exit(Path("pytest.log").read_text())
    for source in sources:
        plant(source)
    seconds, reaching = {}, {source: defaultdict(set) for source in sources}
    for name, test in found.items():
        if test["failed"]:
            print(f"Left out, as it fails on the probed copy, without a fault: {name}")
            continue
        seconds[name] = test["seconds"]
        for source, statement in test["reached"]:
            reaching[source][statement].add(name)
    return seconds, reaching


def killer_of(mutant, tests, seconds, killers):
    """The test that notices it, or another cause of its end; None if it survives."""
    quickest = sorted(tests, key=lambda name: (seconds[name], name))
    plant(mutant.source, mutant.text)
    try:
        # Apart, because collecting all the files takes longer than most killers do.
        for names in [name for name in quickest if name in killers], [name for name in quickest if name not in killers]:
            if names:
                files = sorted({name.partition("::")[0] for name in names})
                status, failed = forked_pytest(["-x", *files], Trial({name: seconds[name] for name in names}))
                if status:
                    return failed or ("a timeout" if status == -signal.SIGALRM else f"pytest's exit status {status}")
        return None
    finally:
        plant(mutant.source)


def nearby_tests(source):
    patterns = next(each for start, each in NEARBY.items() if source.startswith(f"gnss_fe/{start}"))
    return [str(path.relative_to(ROOT)) for pattern in patterns.split() for path in (ROOT / "tests").glob(pattern)]


def work_in_a_copy(folder):
    for name in COPIED:
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, Path(folder, name))
    os.chdir(folder)
    sys.path.insert(0, folder)
    sys.dont_write_bytecode = False
    os.environ.setdefault("GNSS_FE_DATA", str(ROOT.parent / "shared"))
    os.environ.update(PYTHONPATH=folder, OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", PYTEST_ADDOPTS="-p no:xdist")
    for name in PRELOADED.split():
        import_module(name)
    gc.freeze()  # or each child would search them for garbage


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sources", nargs="+", help="files in gnss_fe/")
    parser.add_argument("--mutants", type=int, default=20, help="how many, in all")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", nargs="+", help="the names of mutants, in place of a draw")
    parser.add_argument("--tests", nargs="+", help="files or folders, in place of the nearby tests")
    parser.add_argument("--every-test", action="store_true", help="also those not seen to reach the fault")
    options = parser.parse_args()

    def relative(paths):
        return [str(Path(path).resolve().relative_to(ROOT)) for path in paths]

    sources = relative(options.sources)
    paths = relative(options.tests or []) or sorted({path for source in sources for path in nearby_tests(source)})
    mutants = list(drawn(sources, options.mutants, options.seed))
    if options.only:
        mutants = [each for source in sources for each in mutants_of(source) if each.name in options.only]
        if unknown := set(options.only) - {each.name for each in mutants}:
            parser.error(f"no such mutant: {', '.join(sorted(unknown))}")

    survivors, killers = [], defaultdict(set)
    with tempfile.TemporaryDirectory() as folder:
        work_in_a_copy(folder)
        seconds, reaching = survey(sources, paths)
        print(f"{len(seconds)} tests take {sum(seconds.values()):.0f} s without a fault.", flush=True)
        start = time.monotonic()
        for mutant in mutants:
            reached, began = reaching[mutant.source], time.monotonic()
            # No test reaches a module's constants, nor a function's defaults.
            tests = seconds if options.every_test else reached.get(mutant.statement) or set().union(*reached.values())
            if killer := killer_of(mutant, tests, seconds, killers[mutant.source]):
                killers[mutant.source].add(killer)
            else:
                survivors.append(mutant)
            fate = f"killed by {killer}" if killer else f"SURVIVED {len(tests)} tests: {mutant.change}"
            print(f"{mutant.name:24} {time.monotonic() - began:5.1f} s  {fate}", flush=True)
        each_s = (time.monotonic() - start) / max(len(mutants), 1)

    print(f"\n{len(mutants) - len(survivors)} of {len(mutants)} killed, at {each_s:.1f} s a mutant.")
    for mutant in survivors:
        print(f"Survived: {Path(mutant.source).parent}/{mutant.name}  {mutant.change}")
    return bool(survivors)


if __name__ == "__main__":
    sys.exit(main())
