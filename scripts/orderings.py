#!/usr/bin/env python3
"""Weakens each memory ordering and removes each fence in turn. A loom model must then fail.

It builds a scratch copy once, in which the variable MUTANT picks the change. It fails on a
survivor that EXPECTED does not explain, and on a stale entry there.
"""

import argparse
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
WORK = ROOT / "target" / "orderings"
# The rest of the crate has no atomics that loom sees.
LAYERS = ["src/raw", "src/readers", "src/wait"]
# Name to reason, for each ordering that is needed although no model can show it.
EXPECTED = {
    "readers/snzi.rs arrive_at: Acquire to Relaxed #2": (
        "Without it the memory model lets the loser's departure from the parent precede the winner's "
        "arrival there. loom applies read-modify-writes only in the order in which they run."
    ),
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
SWITCH = """
fn mutant() -> usize {
    static MUTANT: std::sync::OnceLock<usize> = std::sync::OnceLock::new();
    *MUTANT.get_or_init(|| std::env::var("MUTANT").unwrap().parse().unwrap())
}
"""


def instrument(path, names):
    """Rewrites one file, and appends to `names`. A mutant's number is its place there, from 1."""
    text = path.read_text()
    if "Ordering::" not in text or path.name == "tests.rs":
        return
    function, lines = "", []

    def switch(site):
        arms = ""
        for change, code in WEAKER[site[0]]:
            name = f"{path.relative_to(WORK / 'src')} {function}: {site[0]} {change}"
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
    path.write_text("".join(lines))


def copy_and_instrument():
    WORK.mkdir(parents=True, exist_ok=True)
    for entry in ROOT.iterdir():
        copy = WORK / entry.name
        if entry.name in ("src", "scripts"):
            shutil.rmtree(copy, ignore_errors=True)
            shutil.copytree(entry, copy, copy_function=shutil.copy)
        elif entry.name not in ("target", ".git") and not copy.is_symlink():
            copy.symlink_to(entry)
    names = []
    for layer in LAYERS:
        for path in sorted((WORK / layer).rglob("*.rs")):
            instrument(path, names)
    with open(WORK / "src/lib.rs", "a") as lib:
        lib.write(SWITCH)
    return names


class Models:
    """The instrumented models, and what earlier runs have learnt about them."""

    def __init__(self, prefix):
        self.prefix = prefix
        build = prefix + ["scripts/models.sh", "build", "loom"]
        self.binary = subprocess.check_output(build, cwd=WORK, text=True).strip()
        listing = subprocess.check_output([self.binary, "--list", "models::"], text=True)
        self.tests = re.findall(r"^(\S+): test$", listing, re.M)
        self.passing = set()
        self.file = WORK / "hints.json"
        self.hints = json.loads(self.file.read_text()) if self.file.exists() else {"seconds": {}, "killer": {}}

    def failure(self, test, mutant):
        """Why `test` fails, or None."""
        before = sum(os.times()[2:4])
        command = self.prefix + [self.binary, "--exact", test, "--nocapture"]
        run = subprocess.run(command, env=os.environ | {"MUTANT": str(mutant)}, capture_output=True, text=True)
        if run.returncode == 0:
            self.hints["seconds"][test] = sum(os.times()[2:4]) - before
            return None
        message = re.search(r"panicked at .*\n\s*(.{,60})", run.stderr)
        return message[1] if message else f"exit status {run.returncode}"

    def kill(self, name, mutant, limit):
        """The first model that fails with the mutant and passes without, and why it fails."""
        seconds, killer = self.hints["seconds"], self.hints["killer"]
        proven = set(killer.values())

        def cost(test):
            return test != killer.get(name), seconds.get(test, 0.1) / (10 if test in proven else 1)

        try:
            for test in sorted(self.tests, key=cost):
                if seconds.get(test, 0) > limit and test != killer.get(name):
                    continue
                if why := self.failure(test, mutant):
                    if test not in self.passing and self.failure(test, 0):
                        sys.exit(f"{test} fails without a mutant")
                    self.passing.add(test)
                    killer[name] = test
                    return f"{test.removeprefix('models::small::')}: {why}"
        finally:
            self.file.write_text(json.dumps(self.hints))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help="try only the mutants whose name has one of these in it")
    parser.add_argument("--list", action="store_true", help="print the mutants' names and stop")
    parser.add_argument("--limit", type=float, default=float("inf"), metavar="SECONDS", help="skip slower models")
    parser.add_argument("--prefix", default="", metavar="COMMAND", help="run each step under it, such as `nice`")
    args = parser.parse_args()

    names, expected = copy_and_instrument(), set(EXPECTED)
    if args.list:
        return print("\n".join(names))
    chosen = [name for name in names if not args.only or any(part in name for part in args.only)]
    if not chosen:
        sys.exit("no mutant has such a name; see --list")

    start, models, survivors = time.monotonic(), Models(shlex.split(args.prefix)), set()
    for name in chosen:
        if verdict := models.kill(name, names.index(name) + 1, args.limit):
            print(f"caught    {name}\n            {verdict}", flush=True)
        else:
            survivors.add(name)
            print(f"{'explained' if name in expected else 'SURVIVED '} {name}", flush=True)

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
