"""`hierconf reproduce main` against an earlier release: python benchmarks/reproduction.py [RUNS]

Both trees run every job of the main text, figure by figure and in turns, on all cores. RUNS is 200
by default; the command itself makes 1,000. Their tables must agree. With BENCH_CLOCK=cpu they run
on one core.
"""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import pandas as pd
from measuring import print_machine, print_table

ROOT = Path(__file__).parents[1]
RELEASE = "353a3ef"
FIGURES = ["table-1", *(f"figure-{number}" for number in range(1, 7))]
WORKER = """
import sys
from pathlib import Path
from measuring import ON_CPU, clock
from hierconf.study.paper.experiments import Scale
from hierconf.study.paper.run import reproduce

out, scale = Path(sys.argv[1]), Scale(int(sys.argv[2]), seed=0, quick=False)
for line in sys.stdin:
    start = clock()
    reproduce([line.strip()], out, scale, None, 1 if ON_CPU else -1, lambda report: None)
    print(clock() - start, flush=True)
"""


def unpack_release(folder: Path) -> Path:
    command = ["git", "archive", RELEASE, "src"]
    archive = subprocess.run(command, cwd=ROOT, check=True, capture_output=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder / "src"


def start(source: Path, out: Path, n_runs: int) -> subprocess.Popen[str]:
    """A process that runs each figure it is told to, with one tree's code."""
    # The release cannot load a plugin that was written for a later one, and says so.
    path = os.pathsep.join([str(source), str(ROOT / "benchmarks")])
    env = {**os.environ, "PYTHONPATH": path, "PYTHONWARNINGS": "ignore:The plugin"}
    command = [sys.executable, "-c", WORKER, str(out), str(n_runs)]
    pipe = subprocess.PIPE
    return subprocess.Popen(command, env=env, stdin=pipe, stdout=pipe, text=True, bufsize=1)


def seconds_for(figure: str, worker: subprocess.Popen[str]) -> float:
    print(figure, file=worker.stdin)
    return float(worker.stdout.readline())


def compare(n_runs: int, folder: Path) -> pd.DataFrame:
    sources = {"old": unpack_release(folder), "new": ROOT / "src"}
    with (
        start(sources["old"], folder / "old", n_runs) as old,
        start(sources["new"], folder / "new", n_runs) as new,
    ):
        times = {name: [seconds_for(name, old), seconds_for(name, new)] for name in FIGURES}
    for name in FIGURES:
        tables = (pd.read_csv(folder / tree / f"{name}.csv") for tree in sources)
        pd.testing.assert_frame_equal(*tables, rtol=1e-9, atol=1e-12, obj=name)
    table = pd.DataFrame(times, index=list(sources)).T
    table.loc["all"] = table.sum()
    return table


if __name__ == "__main__":
    n_runs = int(sys.argv[1]) if sys.argv[1:] else 200
    print_machine()
    with tempfile.TemporaryDirectory() as name:
        found = compare(n_runs, Path(name))
    print_table(
        [f"At {n_runs:,} runs", f"Release {RELEASE}", "This version", "Share of the time"],
        (
            [part, f"{old:.0f} s", f"{new:.0f} s", f"{new / old:.2f}"]
            for part, old, new in found.itertuples()
        ),
    )
    print("\nAll tables agree to nine digits.")
