"""The waits of a hydrologist, by the clock, beside those of commit 90d0ef7.

python tests/benchmarks/against_release.py [--study STUDY] [--rtop GEOPACKAGE] [ROW...]

The rows are full, second, at, tenfold and rtop; by default all. `full` includes the first run, and
`second` the study held in memory. The two versions take turns, and each figure is a median. The study needs
one CSV file of maxima in its own folder, and the clone needs that commit.
"""

import argparse
import compileall
import io
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
import warnings
from dataclasses import dataclass
from pathlib import Path
from statistics import median

import pandas as pd
from whole_runs import own_copy, run

import regional

PEER = "90d0ef7"
ROOT = Path(__file__).parents[2]
SHARED = Path(os.environ.get("REGIONAL_REFERENCE_DATA", ROOT.parent / "shared"))
REPEATS = 3


@dataclass
class Version:
    """A copy of the package as pip leaves it, with its own kernels, cache and results."""

    folder: Path

    def python(self, *arguments):
        """The seconds of a new process, and what it printed."""
        own = {"PYTHONPATH": self.folder, "REGIONAL_CACHE": self.folder / "cache"}
        start, command = time.perf_counter(), [sys.executable, *map(str, arguments)]
        done = subprocess.run(command, cwd=self.folder, env=os.environ | own, capture_output=True, text=True)
        if done.returncode:
            sys.exit(done.stderr)
        return time.perf_counter() - start, done.stdout

    def run(self, study, *options):
        return self.python("-m", "regional", "run", study, "--out", "results", *options)[0]

    def at(self, *place, results="results"):
        return self.python("-m", "regional", "at", results, *place, "--no-sheet")[0]


def installed(scratch):
    """The peer, and the working tree."""
    archive = subprocess.run(["git", "archive", PEER, "regional"], cwd=ROOT, capture_output=True, check=True)
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(scratch / "peer", filter="data")
    shutil.copytree(ROOT / "regional", scratch / "own/regional", ignore=shutil.ignore_patterns("__pycache__"))
    compileall.compile_dir(scratch, quiet=1)
    return Version(scratch / "peer"), Version(scratch / "own")


def in_turns(versions, measure, repeats=REPEATS):
    rounds = [[measure(version) for version in versions] for _ in range(repeats)]
    return [median(own) for own in zip(*rounds, strict=True)]


def show(work, peer, own, target):
    print(f"{work:52} {peer:6.2f} s {own:6.2f} s   ratio {own / peer:.2f} (target {target})", flush=True)


def change_one_gauge(study):
    (file,) = regional.read_study(study).gauges.maxima
    maxima = pd.read_csv(file, dtype={"gauge_id": str})
    maxima.loc[maxima["gauge_id"] == maxima["gauge_id"][0], "discharge_m3s"] *= 1.01
    maxima.to_csv(file, index=False)


def full(versions, study):
    first = in_turns(versions, lambda version: version.run(study, "--no-cache"), 1)
    later = in_turns(versions, lambda version: version.run(study, "--no-cache"))
    show("full run, no cache", *later, 0.5)
    show("extra time of the first run", first[0] - later[0], first[1] - later[1], 0.5)


def second(versions, study):
    def again(version):
        change_one_gauge(study)
        return version.run(study, "--no-report")

    in_turns(versions, again, 2)
    peer, own = in_turns(versions, again, 2 * REPEATS - 1)
    show("second run after one gauge changed", peer, own, 0.5)
    os.environ["REGIONAL_CACHE"] = str(versions[1].folder / "cache")
    held, text = regional.hold(study), study.read_text()
    gauges = held.estimate().gauges.query("used")
    adopted = '[[adopted]]\nreason = "tried"'
    changes = {
        "one gauge's new values": lambda _: change_one_gauge(study) or "",
        "a gauge left out": lambda own: f'[excluded_gauges]\n"{own.Index}" = "tried"',
        "a value adopted": lambda own: f'{adopted}\ngauge = "{own.Index}"\nhq100 = {1.05 * own.hq100}',
    }
    for name, change in changes.items():
        times = []
        for gauge in gauges.sample(2 * REPEATS - 1, random_state=1).itertuples():
            study.write_text(f"{text}\n{change(gauge)}\n")
            start = time.perf_counter()
            held.estimate()
            times.append(time.perf_counter() - start)
        show(f"held: {name}", peer, median(times), 0.2)
    study.write_text(text)


def places_in(results):
    """The largest reach by its id, and by a position."""
    reaches = regional.read_results(results).reaches
    middle = reaches.geometry[key := reaches["area_km2"].idxmax()].interpolate(0.5, normalized=True)
    return {"id": [key], "position": [middle.x, middle.y]}


def at(versions, study):
    in_turns(versions, lambda version: version.run(study, "--no-report"), 1)
    for name, place in places_in(versions[1].folder / "results").items():
        times = in_turns(versions, lambda version, place=place: version.at(*place), 2 * REPEATS + 1)
        show(f"regional at, by {name}", *times, 0.5)


def tenfold(own, scratch):
    """The peer here is the same version on a synthetic study of the usual size."""
    sizes = ["synthetic", "tenfold"]
    times, peaks = zip(*(run(own_copy(size, scratch), own.folder / size) for size in sizes), strict=True)
    show(f"run at ten times the size ({peaks[0]:.1f} to {peaks[1]:.1f} GB)", *times, 15)
    places = {size: places_in(own.folder / size) for size in sizes}
    for name in places["tenfold"]:
        times = in_turns(sizes, lambda size, name=name: own.at(*places[size][name], results=size), 9)
        show(f"regional at, by {name}, at ten times the size", *times, 1)


def rtop(versions, example):
    def seconds(version):
        return float(version.python(Path(__file__).with_name("rtop_example.py"), example)[1].split()[-1])

    in_turns(versions, seconds, 1)
    show("rtop's example", *in_turns(versions, seconds), 0.25)


def main(scratch, rows, study, example):
    versions, study = installed(scratch), own_copy(study, scratch)
    print(f"{'':52} {PEER:>8} {'now':>8}")
    if "full" in rows:
        full(versions, study)
    if "second" in rows:
        second(versions, study)
    if "at" in rows:
        at(versions, study)
    if "rtop" in rows and example.exists():
        rtop(versions, example.resolve())
    if "tenfold" in rows:
        tenfold(versions[1], scratch)


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("rows", nargs="*", default=["full", "second", "at", "tenfold", "rtop"])
    parser.add_argument("--study", type=Path, default=SHARED / "studies/wales_severn")
    parser.add_argument("--rtop", type=Path, default=SHARED / "reference/upper_austria.gpkg")
    given = parser.parse_args()
    warnings.simplefilter("ignore", regional.InputWarning)
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary), set(given.rows), given.study, given.rtop)
