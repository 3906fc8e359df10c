"""Timing, memory and the table of ratios."""

import os
import subprocess
import sys
import time


def seconds(work, repeats=5):
    """The least time after one warm-up, and the last result. ``work`` takes a run's number."""
    work(0)
    times = []
    for run in range(1, repeats + 1):
        start = time.perf_counter()
        result = work(run)
        times.append(time.perf_counter() - start)
    return min(times), result


def process(*arguments, **environment):
    """A new Python process's time, output, and peak memory in MB."""
    # A child's own high-water mark; getrusage would count what it inherits from this process.
    watch = (
        "import atexit, runpy, sys; atexit.register(lambda: print(next(line.split()[1] for line in "
        "open('/proc/self/status') if 'VmHWM' in line), file=sys.stderr)); del sys.argv[0]; "
        "runpy.run_module(sys.argv[0], run_name='__main__')"
    )
    command, start = [sys.executable, "-c", watch, *map(str, arguments)], time.perf_counter()
    done = subprocess.run(
        command, env=os.environ | environment, capture_output=True, text=True, check=True
    )
    return time.perf_counter() - start, done.stdout, int(done.stderr.split()[-1]) / 1024


def same(what, ours, theirs, tolerance):
    if not abs(ours / theirs - 1) <= tolerance:
        raise SystemExit(f"The two sides disagree on {what}: {ours} against {theirs}.")


def heading():
    print("| Work | Ours | Theirs | Ratio | Target | |\n|---|---|---|---|---|---|")


def row(work, ours, theirs, *, faster=None, at_most=None, unit="s", more_is_better=False):
    """With ``faster`` the ratio is theirs over ours, and else ours over theirs."""
    ratio = theirs / ours if faster else ours / theirs
    if faster or at_most:
        target = f"≥ {faster:,}" if faster else f"≤ {at_most}"
        verdict = "met" if (ratio >= faster if faster else ratio <= at_most) else "MISSED"
    else:
        target, verdict = "", "" if (ratio >= 1) == more_is_better else "we lose"
    shown = (f"{x:,.0f}" if x >= 100 else f"{x:.3g}" for x in (ours, theirs, ratio))
    print(
        "| {} | {} {unit} | {} {unit} | {} | {} | {} |".format(
            work, *shown, target, verdict, unit=unit
        ),
        flush=True,
    )
