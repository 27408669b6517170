"""`regional run` by the clock: beside pyflwdir, and at the size of a country.

python tests/benchmarks/whole_runs.py speed STUDY
python tests/benchmarks/whole_runs.py national [FOLDER]

The study needs a DEM. Peak memory is read as Linux gives it.
"""

import os
import pickle
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import regional

REPEATS = 3
REGIONS = {
    "synthetic": (300, 235, 500, 1.5),
    "tenfold": (950, 740, 5000, 1.5),
}
"""Width and height in km, gauges, and the area at which a stream begins."""
PEER = """
import sys, pyflwdir, rasterio
with rasterio.open(sys.argv[1]) as dem:
    flow = pyflwdir.from_dem(dem.read(1), dem.nodata, transform=dem.transform, latlon=dem.crs.is_geographic)
flow.streams(flow.upstream_area("km2") >= float(sys.argv[2]))
"""
MAKE = """
import sys
from regional.synthetic import make_region
folder, width, height, gauges, area = sys.argv[1:]
file = make_region(width_km=int(width), height_km=int(height), gauges=int(gauges)).write(folder)
file.write_text(file.read_text().replace("min_area_km2 = 2", f"min_area_km2 = {area}"))
"""
MAKE_NATIONAL = """
import pathlib, pickle, sys
from regional.synthetic import make_region
region = make_region(width_km=500, height_km=350, gauges=1000, cell_size_m=25)
region.write(sys.argv[1]).with_name("region.pickle").write_bytes(pickle.dumps(region))
"""


def measured(*arguments):
    """The seconds and the peak GB of a new Python process, without a cache."""
    with tempfile.TemporaryFile() as output:
        start, command = time.perf_counter(), [sys.executable, *map(str, arguments)]
        environment = os.environ | {"REGIONAL_CACHE": "off"}
        process = subprocess.Popen(command, stdout=output, stderr=output, env=environment)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            output.seek(0)
            sys.exit(output.read().decode())
    return time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e9


def run(study, out):
    return measured("-m", "regional", "run", study, "--out", out, "--no-report")


def own_copy(study, scratch):
    if study in REGIONS:
        measured("-c", MAKE, scratch / study, *REGIONS[study])
        return scratch / study
    file = regional.read_study(study).file
    return shutil.copytree(file.parent, scratch / "copy", copy_function=shutil.copyfile) / file.name


def speed(scratch, study):
    terrain = regional.read_study(study).terrain
    rounds = [
        (run(study, scratch / "results")[0], measured("-c", PEER, *terrain.dem, terrain.min_area_km2)[0])
        for _ in range(REPEATS + 1)
    ]
    own, peer = map(median, zip(*rounds[1:], strict=True))  # The first round compiles.
    print(f"run --no-report {own:.1f} s, pyflwdir {peer:.1f} s, ratio {own / peer:.2f} (target: 3)")


def national(scratch, folder=None):
    """A full run on 280 million cells with 1,000 gauges. A `folder` keeps the region for the next time."""
    folder = Path(folder or scratch / "national")
    if not (folder / "region.pickle").exists():
        measured("-c", MAKE_NATIONAL, folder)
    command = [sys.executable, "-m", "regional", "run", folder, "--out", folder / "results", "--no-cache"]
    step, start, before, peak = "Starting", time.perf_counter(), (0, 0), 0

    def end_of_step(cpu_s, peak_kb):
        nonlocal before, peak
        now, peak = (time.perf_counter() - start, cpu_s), max(peak, peak_kb * 1024 / 1e9)
        clock, cpu = (one - other for one, other in zip(now, before, strict=True))
        print(f"{clock:7.1f} s {cpu:7.1f} CPU s {peak_kb * 1024 / 1e9:5.1f} GB  {step}", flush=True)
        before = now

    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    own = Path("/proc", str(process.pid))
    for line in process.stderr:
        if not line.startswith("[") or "compiles" in line:
            print(line[:200].rstrip(), file=sys.stderr)
        elif high := re.search(r"VmHWM:\s*(\d+)", (own / "status").read_text()):
            ticks = sum(map(int, (own / "stat").read_text().rpartition(")")[2].split()[11:13]))
            end_of_step(ticks / os.sysconf("SC_CLK_TCK"), int(high[1]))
            (own / "clear_refs").write_text("5")  # The peak starts anew.
            step = line.partition("] ")[2].strip()
    _, status, usage = os.wait4(process.pid, 0)
    if code := os.waitstatus_to_exitcode(status):
        sys.exit(f"the run ended with {code}")
    end_of_step(usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
    print(f"{before[0]:7.1f} s {before[1]:7.1f} CPU s {peak:5.1f} GB  in all (target: 12 GB)")
    for name in ("results.gpkg", "report.html"):
        print(f"{name}: {(folder / 'results' / name).stat().st_size / 1e6:.0f} MB")

    reaches = regional.read_results(folder / "results").reaches
    truth = pickle.loads((folder / "region.pickle").read_bytes()).true_floods(reaches)["hq100"]
    error = (reaches["hq100"] / truth - 1).dropna()
    held = truth.between(reaches["hq100_lo"], reaches["hq100_hi"])[error.index]
    print(
        f"true HQ100 of {len(error):,} of {len(reaches):,} reaches: half within {error.abs().median():.1%}, "
        f"median bias {error.median():+.1%}, {held.mean():.1%} inside their intervals"
    )


if __name__ == "__main__":
    benchmark = {"speed": speed, "national": national}[sys.argv[1]]
    with tempfile.TemporaryDirectory() as temporary:
        benchmark(Path(temporary), *sys.argv[2:])
