"""Mutation testing of the auction and the checks: python -m tests.mutation [FILE[:LINE] ...]

Each mutant lives only in the memory of a forked process, which runs the rule's tests until one fails.
"""

import os
import signal
import sys
from importlib.machinery import SourceFileLoader
from pathlib import Path

os.environ.update(POLARS_MAX_THREADS="1", POLARS_ENGINE_AFFINITY="in-memory")

# Imported once, before any fork, and not used here: a thread pool that has started does not survive one.
import hypothesis  # noqa: F401
import polars  # noqa: F401
import pytest

import firstprint.settings  # noqa: F401
from tests.mutation.mutants import mutants_of

SOURCE = Path("src/firstprint").resolve()
SECONDS_ALLOWED = 120
RULES = ("opening", "cross", "peg")


def suites_for(path):
    """The tests that can reach the module, the quickest to fail first."""
    rule = (
        "opening"
        if path.stem in ("allocation", "earlier_price", "grid", "pillar_price", "price", "volume")
        or path.parent.name == "texts"
        else path.parent.name
    )
    files = [
        file
        for name in ([rule] if rule in RULES else RULES)
        for file in sorted(Path("tests/checks", name).glob("test_*.py"))
    ]
    if rule in ("cross", "peg"):
        files.append(Path("tests/checks/trades/test_trade_rulebooks.py"))
    own = [] if path.is_relative_to(SOURCE / "checks") else ["tests/auction"]
    return [*own, *map(str, sorted(files, key=lambda file: "cases" not in file.name))]


def start(paths, mutant=None):
    if child := os.fork():
        return child
    original = SourceFileLoader.get_code

    def get_code(loader, name):
        mutated = mutant and Path(loader.path) == mutant.path
        return compile(mutant.tree(), loader.path, "exec") if mutated else original(loader, name)

    SourceFileLoader.get_code = get_code
    signal.alarm(SECONDS_ALLOWED)
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    quick = ["-x", "--tb=no", "--assert=plain", "-k", "not reading_gives_each_case", "-p", "no:cacheprovider"]
    os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    os._exit(pytest.main([*quick, *paths]))


def survivors(mutants):
    running, waiting = {}, list(reversed(mutants))
    while running or waiting:
        while waiting and len(running) < os.cpu_count():
            mutant = waiting.pop()
            running[start(suites_for(mutant.path), mutant)] = mutant
        child, status = os.wait()
        mutant = running.pop(child)
        print(f"{len(mutants) - len(waiting)} of {len(mutants)}", end="\r", file=sys.stderr)
        if status == 0:
            yield mutant


def chosen(arguments):
    every = [file for package in ("auction", "checks") for file in sorted((SOURCE / package).rglob("*.py"))]
    for file, _, line in (str(argument).partition(":") for argument in arguments or every):
        yield from (mutant for mutant in mutants_of(Path(file).resolve()) if line in ("", str(mutant.line)))


if __name__ == "__main__":
    mutants = list(chosen(sys.argv[1:]))
    if os.waitpid(start(suites_for(SOURCE)), 0)[1]:
        sys.exit("The tests fail with no mutant. Run make test.")
    left = 0
    for mutant in survivors(mutants):
        left += 1
        where = f"{mutant.path.relative_to(Path.cwd())}:{mutant.line}"
        print(f"{where}  {mutant.before[-90:]}  =>  {mutant.after[-90:]}", flush=True)
    print(f"{len(mutants) - left} of {len(mutants)} mutants killed")
