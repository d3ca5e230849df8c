"""What mutants.py and orderings.py share: one build that has every mutant, and a search for a test
that fails with each. The variable MUTANT picks a mutant by its number, and 0 picks none."""

import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from collections import namedtuple
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent

SWITCH = """
fn mutant() -> usize {
    static MUTANT: std::sync::OnceLock<usize> = std::sync::OnceLock::new();
    *MUTANT.get_or_init(|| std::env::var("MUTANT").unwrap().parse().unwrap())
}
"""

# `failure` says why a test failed, or is None.
Run = namedtuple("Run", "failure was_stopped output cpu_seconds seconds")


def read_sources():
    """The text of each file under src, by its path."""
    return {str(path.relative_to(ROOT)): path.read_text() for path in sorted(ROOT.glob("src/**/*.rs"))}


def write_copy(work, sources):
    """Makes `work` a copy of the project with these sources. Cargo rebuilds it only if they differ."""
    for name, text in sources.items():
        path = work / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if not path.exists() or path.read_text() != text:
            path.write_text(text)
    for entry in ROOT.iterdir():
        if entry.name not in ("src", "target", ".git") and not os.path.lexists(work / entry.name):
            (work / entry.name).symlink_to(entry)


def list_tests(program, prefix=""):
    listing = subprocess.check_output([program, "--list", prefix], text=True)
    return dict.fromkeys(re.findall(r"^(\S+): test$", listing, re.M), program)


def build_models(work):
    """The program of each loom model, by its name."""
    build = [work / "scripts/models.sh", "build", "loom"]
    return list_tests(subprocess.check_output(build, text=True).strip(), "models::")


def run_test(program, test, mutant, cpu_limit=None, timeout=float("inf")):
    """A test that reaches `timeout` fails. One that reaches `cpu_limit` is stopped, and does not."""
    limits = f'ulimit -c 0; ulimit -S -t {cpu_limit or "unlimited"}; exec "$@"'
    command = ["sh", "-c", limits, "-", program, "--exact", test, "--nocapture"]
    env = os.environ | {"MUTANT": str(mutant), "RUST_BACKTRACE": "0"}
    with tempfile.TemporaryFile() as log:
        child, seconds = subprocess.Popen(command, env=env, stdout=log, stderr=log), 0
        # Adding up the sleeps leaves out any time for which this script was suspended.
        while not (ended := os.wait4(child.pid, os.WNOHANG))[0]:
            if seconds > timeout:
                os.kill(child.pid, signal.SIGKILL)
            time.sleep(step := min(0.002 + seconds / 4, 0.05))
            seconds += step
        child.returncode = os.waitstatus_to_exitcode(ended[1])
        log.seek(0)
        output = log.read(1 << 20).decode(errors="replace")
    failure, was_stopped = None, child.returncode == -signal.SIGXCPU
    if child.returncode and not was_stopped:
        message = re.search(r"panicked at .*\n\s*(.{,60})", output)
        failure = message[1] if message else "hangs" if seconds > timeout else f"exit status {child.returncode}"
    return Run(failure, was_stopped, output, ended[2].ru_utime + ended[2].ru_stime, seconds)


class Hints:
    """What earlier runs have learnt. It only orders the tests, and never changes a result."""

    def __init__(self, file):
        self.file = file
        known = json.loads(file.read_text()) if file.exists() else {}
        self.seconds, self.killer = known.get("seconds", {}), known.get("killer", {})

    def order(self, tests, name):
        """Quick tests go first, those named after the mutant's file, and those that caught its neighbours."""
        stem = Path(name.split()[0]).stem
        likeness = {test: 16 for test in tests if stem in test}
        for other, test in list(self.killer.items()):
            shared = len(os.path.commonprefix([re.split("[ /]", name), re.split("[ /]", other)]))
            likeness[test] = max(likeness.get(test, 1), 4 * 2**shared)

        def cost(test):
            return test != self.killer.get(name), self.seconds.get(test, 0.3) / likeness.get(test, 1)

        return sorted(tests, key=cost)

    def save(self):
        self.file.write_text(json.dumps({"seconds": dict(self.seconds), "killer": dict(self.killer)}))


def failing_model(models, hints, name, mutant, cpu_limit):
    """The first model that fails with the mutant and not without it, and why it fails."""
    # A model that fails mostly does so early. So each gets a second, and the slow ones a second turn.
    turns = [(model, 1) for model in hints.order(models, name)]
    for model, seconds in turns:
        run = run_test(models[model], model, mutant, seconds)
        if run.failure:
            # A model takes its schedules in a fixed order, so it need not run for much longer.
            if run_test(models[model], model, 0, int(2 * run.cpu_seconds) + 1).failure:
                sys.exit(f"{model} fails without a mutant")
            hints.killer[name] = model
            return f"{model.removeprefix('models::loom::')}: {run.failure}"
        hints.seconds[model] = run.cpu_seconds
        if run.was_stopped and seconds != cpu_limit:
            turns.insert(len(turns) if model != hints.killer.get(name) else 1, (model, cpu_limit))
