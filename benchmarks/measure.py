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
    print("| Ours; the other | Ours | The other | Ratio | Target | |\n|---|---|---|---|---|---|")


def row(work, ours, other, *, faster=None, within=None, unit="s"):
    """The ratio is the other's cost over ours, so higher is better on every row.

    The target is to be ``faster`` by some factor, or ``within`` some multiple of the other's cost.
    """
    ratio, target, verdict = other / ours, "", ""
    if faster or within:
        least = faster or 1 / within
        target = f"≥ 1/{within}" if least < 1 else f"≥ {_figure(least)}"
        verdict = "met" if ratio >= least else "MISSED"
    shown = _figure(ratio) if ratio >= 1 else f"1/{_figure(1 / ratio)}"
    cells = work, f"{_figure(ours)} {unit}", f"{_figure(other)} {unit}", shown, target, verdict
    print(f"| {' | '.join(cells)} |", flush=True)


def _figure(x):
    return f"{x:,.0f}" if x >= 100 else f"{x:.3g}"
