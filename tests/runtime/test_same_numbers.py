"""One job, several jobs and a cluster give the same results."""

import json
import os
import subprocess
import sys
import time
from contextlib import ExitStack
from dataclasses import dataclass, fields
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import regional
from regional import InputError
from regional._runtime import _cluster as cluster_module
from regional._runtime._workers import parallel_map, working

ON_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture(scope="module", autouse=True)
def several_groups_of_basins():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("regional.catchments._tree._UNITS_IN_A_GROUP", 20)
        yield


@pytest.fixture(scope="module")
def serial(small_study):
    return regional.run(small_study, jobs=1)


def assert_same(ours, theirs):
    for field in fields(ours):
        one, other = getattr(ours, field.name), getattr(theirs, field.name)
        if isinstance(one, regional.Validation):
            assert_same(one, other)
        elif isinstance(one, pd.DataFrame):
            one, other = (table.to_wkb() if "geometry" in table else table for table in (one, other))
            pd.testing.assert_frame_equal(one, other, check_exact=True, obj=field.name)
        else:
            assert one == other


@dataclass
class Cluster:
    folder: Path
    stack: ExitStack

    def start(self, program, *arguments):
        command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *ON_LOOPBACK, *arguments]
        environment = os.environ | {"PYTHONPATH": str(Path(regional.__file__).parents[1])}
        process = subprocess.Popen(
            [*command, "--scheduler-file", "scheduler.json"], cwd=self.folder, env=environment
        )
        self.stack.enter_context(process)
        self.stack.callback(process.kill)
        return process

    def start_worker(self):
        watcher = Path(__file__).with_name("watcher.py")
        return self.start("worker", "--no-nanny", "--nthreads=1", "--memory-limit=0", f"--preload={watcher}")

    def address(self):
        deadline = time.monotonic() + 120
        while True:
            try:
                return json.loads((self.folder / "scheduler.json").read_text())["address"]
            except (OSError, ValueError):
                assert time.monotonic() < deadline
                time.sleep(0.1)


@pytest.fixture
def cluster(tmp_path):
    with ExitStack() as stack:
        yield Cluster(tmp_path, stack)


@pytest.mark.slow
def test_the_comparison_gives_the_range_and_leaves_the_chosen_values(small_study, serial):
    methods = ["combined", "area_factor", "regression", "index_flood", "kriging", "top_kriging"]
    each = serial.reaches[[f"hq100_{method}" for method in methods]]
    assert_allclose(serial.reaches[["hq100_min", "hq100_max"]].T, [each.min(axis=1), each.max(axis=1)])
    assert serial.validation.summary.groupby(["method", "scheme"]).ngroups == 18
    alone, overlapped = (regional.run(small_study, compare=False, jobs=jobs) for jobs in (1, 2))
    assert_allclose(serial.reaches["hq100"], alone.reaches["hq100"], rtol=1e-9)
    assert_same(alone, overlapped)


@pytest.mark.slow
def test_any_number_of_jobs_gives_the_same_results(small_study, serial):
    assert_same(regional.run(small_study, jobs=3), serial)


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_same_results(small_study, serial, cluster, monkeypatch):
    from distributed import Client

    scheduler = cluster.start("scheduler", "--port=0")
    workers = [cluster.start_worker() for _ in range(2)]
    address = cluster.address()
    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)

    assert_same(regional.run(small_study, scheduler=address), serial)
    assert {worker.poll() for worker in workers} == {None, 1}
    done = [set(log.read_text().split()) for log in cluster.folder.glob("done-*")]
    assert len(done) == 2
    basins, bootstraps, folds = (
        {"regional_trace", "regional_walk_paths"},
        "regional_bootstrap",
        "regional_without",
    )
    assert set.union(*done) == {*basins, bootstraps, folds}

    monkeypatch.setattr(cluster_module, "version", lambda name: "0.0.1")
    with pytest.raises(InputError, match=r"this is regional 0\.0\.1\. Install"):
        regional.load(small_study, scheduler=address)
    monkeypatch.undo()

    monkeypatch.setattr(cluster_module, "WITHOUT_WORKERS_S", 0.3)
    with working(scheduler=address):
        for worker in workers:
            worker.kill()
        with pytest.raises(InputError, match="has lost all its workers"):
            parallel_map(abs, [-1])
        scheduler.kill()
        scheduler.wait()
        with pytest.raises(InputError, match=r"connection to the scheduler .* was lost"):
            parallel_map(abs, [-1])


def test_with_several_jobs_every_warning_is_shown(own_study):
    maxima = pd.read_csv(file := own_study.with_name("annual_maxima.csv"))
    maxima.loc[maxima["gauge_id"] == "G002", "discharge_m3s"] *= 6
    maxima.to_csv(file, index=False)
    with pytest.warns(regional.InputWarning) as shown:
        results = regional.run(own_study, compare=False, jobs=2)
    assert {str(one.message) for one in shown} >= set(results.messages)
    assert any("far from what the region suggests" in message for message in results.messages)
