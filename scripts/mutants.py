#!/usr/bin/env python3
"""Tries the mutants that cargo-mutants (`cargo install cargo-mutants`) lists for the policies and
the state machines, and fails if one survives that scripts/survivors.txt does not explain.

A build for each mutant would take hours. So in a scratch copy each function has a body for each of
its mutants, and a mutant meets only the tests that call its function. One that hangs is caught.
"""

import argparse
import json
import os
import re
import subprocess
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from mutation import ROOT, SWITCH, Hints, build_models, failing_model, list_tests, read_sources, run_test, write_copy

WORK = ROOT / "target" / "mutants"
DIRECTORIES = ("src/policy/", "src/raw/")
# spin.rs decides only how long to spin, which the benchmarks judge.
EXCLUDED = ("probe.rs", "tests.rs", "src/raw/spin.rs")
CHOICE = [
    *(f"--file={directory}**/*.rs" for directory in DIRECTORIES),
    *(f"--exclude={file}" for file in EXCLUDED),
    *("--exclude-re", "tests::"),
    # Only the models are built with these.
    *("--exclude-re", "Convoy::force|::start_convoy"),
    # These join flags that have no bit in common, so the two operators are the same.
    *("--exclude-re", r"replace \| with \^"),
]
# Without a mutant, it reports the first call of each function.
SWITCH_IN = """
fn mutant_in(function: usize) -> usize {
    use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
    static CALLED: [AtomicBool; 1000] = [const { AtomicBool::new(false) }; 1000];
    let mutant = mutant();
    if mutant == 0 && !CALLED[function].swap(true, Relaxed) {
        eprintln!("calls function {function};");
    }
    mutant
}
"""


@dataclass(eq=False)
class Mutant:
    number: int
    name: str
    file: str
    # The outermost function around it: its number, where its body is, and that body with the change.
    function: int
    span: tuple
    body: str
    # A name that stays the same when lines move.
    key: str


def list_mutants(sources):
    # cargo-mutants would skip unsafe functions.
    write_copy(WORK / "list", {path: text.replace("unsafe fn", "       fn") for path, text in sources.items()})
    command = ["cargo", "mutants", "--list", "--json", "--level=error", *CHOICE]
    listing = subprocess.check_output(command, cwd=WORK / "list")
    # Constants cannot be switched at run time.
    found = [mutant for mutant in json.loads(listing) if mutant["function"]]

    def offsets(file, span):
        lines = sources[file].splitlines(keepends=True)
        return [sum(map(len, lines[: at["line"] - 1])) + at["column"] - 1 for at in (span["start"], span["end"])]

    functions = sorted({(mutant["file"], *offsets(mutant["file"], mutant["function"]["span"])) for mutant in found})
    mutants, twins = [], Counter()
    for mutant in found:
        file, text = mutant["file"], sources[mutant["file"]]
        start, end = offsets(file, mutant["span"])
        function = next(i for i, (path, a, b) in enumerate(functions) if path == file and a <= start < b)
        signature = re.compile(r"^[^/\n]*\bfn \w+[^{]*", re.M).search(text, text.rfind("\n", 0, functions[function][1]))
        if "const fn" in signature[0] or start < signature.end():
            continue
        span = signature.end(), functions[function][2]
        body = text[span[0] : start] + mutant["replacement"] + " " + text[end : span[1]]
        key = f"{file} {mutant['function']['function_name'].replace(' ', '_')} {mutant['name'].partition(' ')[2]}"
        twins[key] += 1
        mutants.append(Mutant(len(mutants) + 1, mutant["name"], file, function, span, body, f"{key} {twins[key]}"))
    return mutants


def instrument(sources, mutants):
    """Writes the scratch copy, and returns the mutant that each of its lines belongs to."""
    sources, owners = dict(sources), {}
    for file in {mutant.file for mutant in mutants}:
        own, old, new, done = [mutant for mutant in mutants if mutant.file == file], sources[file], "", 0
        for (start, end), function in sorted({(mutant.span, mutant.function) for mutant in own}):
            numbers = " | ".join(str(mutant.number) for mutant in own if mutant.function == function)
            # The true body goes first, so that the compiler blames a mutant for a type that differs.
            new += f"{old[done:start]}{{ match crate::mutant_in({function}) {{\n"
            new += f"mutant if !matches!(mutant, {numbers}) => {old[start:end]}\n"
            for mutant in own:
                if mutant.function == function:
                    first = new.count("\n") + 1
                    owners |= {(file, first + line): mutant for line in range(mutant.body.count("\n") + 1)}
                    new += f"{mutant.number} => {mutant.body}\n"
            new, done = new + "_ => unreachable!() } }", end
        sources[file] = (new + old[done:]).replace("#[inline(always)]", "#[inline]")
    sources["src/lib.rs"] = "#![allow(warnings, unconditional_panic, arithmetic_overflow)]" + sources["src/lib.rs"]
    sources["src/lib.rs"] += SWITCH + SWITCH_IN
    write_copy(WORK, sources)
    return owners


def cargo(*arguments):
    """Runs cargo in the scratch copy, and returns its messages."""
    options = ["--quiet", "--message-format=json", "--config=profile.dev.package.herdless.debug=false"]
    run = subprocess.run(["cargo", *arguments, *options], cwd=WORK, capture_output=True, text=True)
    messages = [json.loads(line) for line in run.stdout.splitlines()]
    errors = [m["message"] for m in messages if m.get("message", {}).get("level") == "error"]
    if run.returncode and not errors:
        sys.exit(run.stderr)
    return messages, errors


def keep_those_that_compile(sources, mutants):
    while True:
        owners, broken = instrument(sources, mutants), set()
        _, errors = cargo("check", "--lib")
        if not errors:
            return mutants
        for span in (span for error in errors for span in error["spans"] if span["is_primary"]):
            while span["expansion"]:
                span = span["expansion"]["span"]
            broken.add(owners.get((span["file_name"], span["line_start"])))
        if not broken - {None}:
            sys.exit("".join(error["rendered"] for error in errors))
        mutants = [mutant for mutant in mutants if mutant not in broken]


class Tests:
    """The unit tests and the suite, with what each calls and how long it takes."""

    def __init__(self, hints, limit, pool):
        messages, errors = cargo("test", "--no-run", "--lib", "--test=suite")
        if errors:
            sys.exit("".join(error["rendered"] for error in errors))
        self.hints, self.programs, self.calls, self.timeouts = hints, {}, {}, {}
        for program in filter(None, (message.get("executable") for message in messages)):
            self.programs |= list_tests(program)
        runs = pool.map(lambda test: run_test(self.programs[test], test, 0, limit and int(limit) + 1), self.programs)
        for test, run in zip(self.programs, runs):
            if run.failure:
                sys.exit(f"{test} fails without a mutant:\n{run.output}")
            if not limit or run.cpu_seconds <= limit:
                self.calls[test] = set(map(int, re.findall(r"calls function (\d+);", run.output)))
            hints.seconds[test], self.timeouts[test] = run.cpu_seconds + run.seconds / 10, 1 + 4 * run.seconds
        print(f"{len(self.calls)} of {len(self.programs)} tests take part", flush=True)

    def failing(self, mutant):
        """The first test that fails twice with the mutant, and why. A busy machine may cause one failure."""
        callers = [test for test, calls in self.calls.items() if mutant.function in calls]
        for test in self.hints.order(callers, mutant.key):
            program, timeout = self.programs[test], self.timeouts[test]
            if run_test(program, test, mutant.number, timeout=timeout).failure:
                if why := run_test(program, test, mutant.number, timeout=3 * timeout).failure:
                    self.hints.killer[mutant.key] = test
                    return f"{test}: {why}"


def read_explanations():
    """For each line of survivors.txt, its pattern and how many survivors it has room for."""
    lines = re.findall(r"^(\d+) +(.*)", (ROOT / "scripts/survivors.txt").read_text(), re.M)
    return {pattern: int(room) for room, pattern in lines}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help="try only the mutants whose name has one of these in it")
    parser.add_argument("--list", action="store_true", help="print the mutants' names and stop")
    parser.add_argument("--limit", type=float, metavar="SECONDS", help="give no test or model more CPU time")
    parser.add_argument("--models", metavar="REGEX", help="run the loom models that match, in place of the tests")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="how many mutants to try at once")
    args = parser.parse_args()

    sources = read_sources()
    listed = [m for m in list_mutants(sources) if not args.only or any(part in m.name for part in args.only)]
    if args.list:
        return print("\n".join(mutant.name for mutant in listed))
    if not listed:
        sys.exit("no mutant has such a name; see --list")
    mutants = keep_those_that_compile(sources, listed)
    print(f"{len(mutants)} of {len(listed)} mutants compile", flush=True)

    hints, room, results = Hints(WORK / "hints.json"), read_explanations(), Counter()
    with ThreadPoolExecutor(args.jobs) as pool:
        if args.models is None:
            failing = Tests(hints, args.limit, pool).failing
        else:
            models = {name: program for name, program in build_models(WORK).items() if re.search(args.models, name)}

            def failing(mutant):
                return failing_model(models, hints, mutant.key, mutant.number, args.limit and int(args.limit))

        for mutant, why in zip(mutants, pool.map(failing, mutants)):
            result = "caught" if why else "SURVIVED"
            if not why and (line := next((p for p in room if room[p] and re.search(p, mutant.name)), None)):
                result, room[line] = "explained", room[line] - 1
            results[result] += 1
            print(f"{result:9} {mutant.name}" + (f"\n            {why}" if why else ""), flush=True)
            hints.save()

    # Tests of races catch some mutants only now and then, so a line with room left is no error.
    for pattern in [] if args.only else filter(room.get, room):
        print(f"unused    {room[pattern]} {pattern}")
    print(f"{results['caught']} caught, {results['explained']} explained, {results['SURVIVED']} unexplained")
    sys.exit(results["SURVIVED"] != 0)


if __name__ == "__main__":
    main()
