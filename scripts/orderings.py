#!/usr/bin/env python3
"""Weakens each memory ordering and removes each fence in turn. A loom model must then fail.

It builds a scratch copy once, in which the variable MUTANT picks the change. It fails on a
survivor that EXPECTED does not explain, and on a stale entry there.
"""

import argparse
import re
import sys
import time

from mutation import ROOT, SWITCH, Hints, build_models, failing_model, read_sources, write_copy

WORK = ROOT / "target" / "orderings"
# Elsewhere the orderings are all `Relaxed`, or belong to atomics that loom does not see.
LAYERS = ("src/call.rs", "src/raw/", "src/readers/", "src/wait/")
# Name to reason, for each ordering that no model can show to be needed.
EXPECTED = {
    "readers/snzi.rs announce: AcqRel to Acquire": (
        "Without it the memory model lets a scan clear a leaf's new bit in its parent, and yet reach the leaf "
        "before the arrival that set the bit. loom applies read-modify-writes only in the order in which they run."
    ),
    # The tree uses `AcqRel` throughout, which keeps its proof short. These four halves are spare.
    "readers/snzi.rs arrive_at: AcqRel to Acquire": "Nobody relies on what a reader did before it arrived.",
    "readers/snzi.rs announce: AcqRel to Release #2": (
        "The reader has acquired from this node before. A scan that has come since then has found the reader."
    ),
    "readers/snzi.rs withdraw: AcqRel to Acquire #2": "The same scan has just released to this node.",
    "readers/snzi.rs withdraw: AcqRel to Release #2": "A scan that puts a bit back grants nothing.",
}

SITE = re.compile(r"fence\(SeqCst\)|barrier::(?:light|heavy)\(\)|\b(?:Acquire|Release|AcqRel|SeqCst)\b")
ORDERING = "std::sync::atomic::Ordering::"
NOTHING = [("removed", "()")]
WEAKER = {
    "Acquire": [("to Relaxed", ORDERING + "Relaxed")],
    "Release": [("to Relaxed", ORDERING + "Relaxed")],
    "AcqRel": [("to Acquire", ORDERING + "Acquire"), ("to Release", ORDERING + "Release")],
    "SeqCst": [("to Relaxed", ORDERING + "Relaxed")],
    "fence(SeqCst)": NOTHING,
    "barrier::light()": NOTHING,
    "barrier::heavy()": [("to a fence", f"crate::sys::atomic::fence({ORDERING}SeqCst)")],
}


def instrument(path, text, names):
    """Returns a file's new text, and appends to `names`. A mutant's number is its place there, from 1."""
    function, lines = "", []

    def switch(site):
        arms = ""
        for change, code in WEAKER[site[0]]:
            name = f"{path.removeprefix('src/')} {function}: {site[0]} {change}"
            twins = sum(other.partition(" #")[0] == name for other in names)
            names.append(f"{name} #{twins + 1}" if twins else name)
            arms += f"{len(names)} => {code}, "
        return f"match crate::mutant() {{ {arms}_ => {site[0]} }}"

    for line in text.splitlines():
        if not line.lstrip().startswith(("//", "use ")):
            if found := re.search(r"\bfn (\w+)", line):
                function = found[1]
            line = SITE.sub(switch, line)
        lines.append(line + "\n")
    return "".join(lines)


def instrument_all(sources):
    """Changes `sources` in place, and returns the mutants' names."""
    names = []
    for path, text in sources.items():
        if path.startswith(LAYERS) and "Ordering::" in text and not path.endswith("tests.rs"):
            sources[path] = instrument(path, text, names)
    sources["src/lib.rs"] += SWITCH
    return names


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help="try only the mutants whose name has one of these in it")
    parser.add_argument("--list", action="store_true", help="print the mutants' names and stop")
    parser.add_argument("--limit", type=int, metavar="SECONDS", help="stop each model after this much CPU time")
    parser.add_argument("--models", default="", metavar="REGEX", help="run only the models that match")
    args = parser.parse_args()

    sources, expected = read_sources(), set(EXPECTED)
    names = instrument_all(sources)
    if args.list:
        return print("\n".join(names))
    chosen = [name for name in names if not args.only or any(part in name for part in args.only)]
    if not chosen:
        sys.exit("no mutant has such a name; see --list")

    write_copy(WORK, sources)
    models = {name: program for name, program in build_models(WORK).items() if re.search(args.models, name)}
    start, hints, survivors = time.monotonic(), Hints(WORK / "hints.json"), set()
    for name in chosen:
        # One that is expected to survive meets only the models that are named after its file.
        stem = re.search(r"(\w+)\.rs", name)[1] if name in expected else ""
        own = {model: program for model, program in models.items() if stem in model}
        if why := failing_model(own, hints, name, names.index(name) + 1, args.limit):
            print(f"caught    {name}\n            {why}", flush=True)
        else:
            survivors.add(name)
            print(f"{'explained' if name in expected else 'SURVIVED '} {name}", flush=True)
        hints.save()

    stale = expected - survivors - (set(names) - set(chosen))
    for name in sorted(stale):
        print(f"STALE     {name}")
    print(
        f"{len(chosen)} mutants in {time.monotonic() - start:.0f} s: {len(chosen) - len(survivors)} caught, "
        f"{len(survivors & expected)} explained, {len(survivors - expected)} unexplained"
    )
    sys.exit(bool(stale or survivors - expected))


if __name__ == "__main__":
    main()
