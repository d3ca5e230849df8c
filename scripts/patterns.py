#!/usr/bin/env python3
"""Fails if a pattern of orderings.py, mutants.py, survivors.txt or membarrier.sh no longer matches
the source, and says which. Those are too slow for CI. This builds nothing.

Only cargo-mutants knows the mutants' names. So for a line of survivors.txt this checks that the
files, functions and other names in it still exist, and not that the mutant does.
"""

import re
import subprocess
import sys
from pathlib import PurePath

import mutants
import orderings
from mutation import ROOT, read_sources

# The words that cargo-mutants itself puts in a name.
WORDS = {"replace", "delete", "with", "in", "match", "arm", "guard", "true", "false"}


def stale_in_orderings():
    sources = read_sources()
    names = orderings.instrument_all(sources)
    for layer in orderings.LAYERS:
        if not any(path.startswith(layer) for path in sources):
            yield f"LAYERS: no file is in {layer}"
    for call in (site for site in orderings.WEAKER if site.endswith(")")):
        if not any(f": {call} " in name for name in names):
            yield f"WEAKER: nothing calls {call}"
    for name in orderings.EXPECTED:
        if name not in names:
            yield f"EXPECTED: `--list` has no {name!r}"


def stale_in_mutants():
    paths = read_sources()
    for pattern in mutants.DIRECTORIES + mutants.EXCLUDED:
        if not any(path.startswith(pattern) or PurePath(path).match(pattern) for path in paths):
            yield f"no file matches {pattern}"


def stale_in_survivors():
    sources = {
        path: re.sub(r"//.*", "", text)
        for path, text in read_sources().items()
        if path.startswith(mutants.DIRECTORIES) and not any(map(PurePath(path).match, mutants.EXCLUDED))
    }
    for pattern in mutants.read_explanations():
        needs = [rf"\b{word}\b" for word in re.findall(r"[A-Za-z_]\w+", pattern) if word not in WORDS]
        # Such as `in function$` or `Type<'_>::function`.
        needs += [rf"\bfn {name}\b" for name in re.findall(r"(?:::|\bin )([a-z]\w*)", pattern)]
        if not any(all(re.search(need, f"{path}\n{text}") for need in needs) for path, text in sources.items()):
            yield f"no file has all the names in {pattern!r}"


def stale_in_membarrier():
    check = subprocess.run([ROOT / "scripts/membarrier.sh", "check"], stderr=subprocess.PIPE, text=True)
    if check.returncode:
        yield check.stderr.strip()


def main():
    checks = {
        "orderings.py": stale_in_orderings,
        "mutants.py": stale_in_mutants,
        "survivors.txt": stale_in_survivors,
        "membarrier.sh": stale_in_membarrier,
    }
    stale = [f"scripts/{file}: {problem}" for file, check in checks.items() for problem in check()]
    if stale:
        sys.exit("\n".join(stale))
    print("every pattern matches")


if __name__ == "__main__":
    main()
