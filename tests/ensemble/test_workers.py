import importlib
import io
import multiprocessing.connection
import os
import platform
import signal
import subprocess
import sys
import threading
import time
import warnings
from concurrent.futures import (
    BrokenExecutor,
    Executor,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
)
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from unittest import mock

import cloudpickle
import numba
import numpy as np
import psutil
import pytest
import xarray as xr
from distributed import Client, LocalCluster
from oracles import final_state
from threadpoolctl import threadpool_info, threadpool_limits

import sdwe_lib as sdwe
from sdwe_lib.ensemble import progress, remote, workers
from sdwe_lib.method.compiled import compiled
from sdwe_lib.notebook import parameters

simulate = sys.modules["sdwe_lib.ensemble.simulate"]
SIZE = {"modes": 90, "steps": 8, "samples": 60}


@pytest.fixture(scope="module")
def cluster():
    local = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        mock.patch.dict(os.environ),  # Dask leaves its workers' settings in ours
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        Client(cluster) as client,
    ):
        yield client


@pytest.fixture(params=["threads", "processes", "thread pool", "process pool", "dask"])
def where(request, monkeypatch):
    """Keywords for each place in which blocks can run."""
    if request.param == "dask":
        yield {"executor": request.getfixturevalue("cluster").get_executor()}
    elif request.param == "thread pool":
        with ThreadPoolExecutor(2) as pool:
            yield {"executor": pool}
    elif request.param == "process pool":
        with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
            yield {"executor": pool}
    else:
        monkeypatch.setattr(
            simulate, "_TO_START", -np.inf if request.param == "processes" else np.inf
        )
        yield {"workers": 2}


def test_same_samples_one_blas_thread_and_errors_keep_their_message(paper, where):
    expected = final_state(sdwe.solve(paper, **SIZE, workers=1))

    class AwkwardError(Exception):
        def __init__(self, first, second):
            super().__init__(f"{first} {second}")

    class GapWarning(UserWarning):
        pass

    class AwkwardWarning(AwkwardError, UserWarning):
        pass

    def watchful(x, u):
        if len(u) > 2:  # past the trials in the calling process
            warnings.warn(AwkwardWarning("the string", "creaks"), stacklevel=1)
            warnings.warn("the record has a gap", GapWarning, stacklevel=1)
            assert {p["num_threads"] for p in threadpool_info() if p["user_api"] == "blas"} == {1}
        return paper.f(x, u)

    def failing(x, u):
        if len(u) > 2 and u.any():
            raise AwkwardError("the string", "snapped")
        return u

    before = threadpool_info()
    with pytest.warns(UserWarning, match="creaks"), pytest.warns(GapWarning, match="has a gap"):
        ours = final_state(sdwe.solve(replace(paper, f=watchful), **SIZE, **where))
    np.testing.assert_allclose(ours, expected, atol=1e-14)
    assert len(np.unique(ours[:, 0])) == len(ours)
    assert threadpool_info() == before
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("sdwe")]
    assert not [child for child in multiprocessing.active_children() if "Loky" in child.name]
    with pytest.raises(Exception, match="the string snapped"):
        sdwe.solve(replace(paper, f=failing), **SIZE, **where)


@pytest.mark.parametrize("where", ["processes", "dask"], indirect=True)
def test_a_killed_worker_changes_nothing(paper, where, tmp_path):
    parent, marker = os.getpid(), tmp_path / "killed"

    def fatal(x, u):
        if os.getpid() != parent and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return paper.f(x, u)

    ours = sdwe.time_convergence(replace(paper, f=fatal), 8, [2, 4], 8, samples=200, **where)
    assert marker.exists()
    np.testing.assert_allclose(
        ours.error, sdwe.time_convergence(paper, 8, [2, 4], 8, samples=200).error
    )


def test_spare_cores_help_one_path_without_changing_it(paper, monkeypatch):
    threads = set()

    def f(u):
        threads.add(threading.get_ident())
        time.sleep(0.001)
        return np.cos(u)

    monkeypatch.setattr(workers, "_ON_A_THREAD", 0.02)
    problem = replace(paper, domain=sdwe.Box(1, 1, 1), f=f)
    ours = sdwe.solve(problem, 24, 12, workers=3, times="all")
    assert len(threads) > 2  # the caller and both spare ones
    xr.testing.assert_equal(ours, sdwe.solve(problem, 24, 12, workers=1, times="all"))


def test_all_that_is_new_travels(where):
    here, scheme = (
        os.getpid(),
        lambda mode, step: sdwe.scheme_weights("aee2", mode.stiffness, 0, step),
    )
    problem = sdwe.Problem(
        sdwe.Box(1, boundary="periodic"), f=lambda t, x, u: np.cos(t) - u, damping=np.sqrt,
        noise=sdwe.PowerNoise(1, shift=1), final_time=2,
    )  # fmt: skip
    start = sdwe.solve(replace(problem, final_time=1), 41, 3, samples=99, scheme=scheme)
    observe = {"size": lambda s: s.integrate(s.values**2)}
    observe["away"] = lambda s: np.full(len(s.u), os.getpid() != here)
    settings = {"start": start, "scheme": scheme, "observe": observe, "wiener": True}
    ours, expected = (sdwe.solve(problem, 41, 6, **settings, **k) for k in (where, {"workers": 1}))
    xr.testing.assert_allclose(ours[["size", "W"]], expected[["size", "W"]], rtol=1e-10)
    threads = isinstance(where.get("executor"), ThreadPoolExecutor) or np.inf == simulate._TO_START
    assert ours.away.any() != threads


@pytest.mark.parametrize("where", ["processes", "process pool"], indirect=True)
def test_a_module_travels_as_it_is_here_and_a_lock_does_not(paper, where, tmp_path, monkeypatch):
    (tmp_path / "springs.py").write_text("STRENGTH = 1\ndef f(u):\n    return 1 - STRENGTH * u\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(sys.modules, "springs", springs := importlib.import_module("springs"))
    springs.STRENGTH, lock = 9, threading.Lock()
    expected = sdwe.solve(replace(paper, f=lambda u: 1 - 9 * u), **SIZE, workers=1)
    direct = replace(paper, f=springs.f, force=lambda s: (springs.STRENGTH - 9) * s.values)
    xr.testing.assert_allclose(sdwe.solve(direct, **SIZE, **where), expected)
    assert not cloudpickle.list_registry_pickle_by_value()
    locked = replace(paper, f=lambda u: 1 - 9 * u * (lock is not None))
    refused = pytest.raises(ValueError, match="must be picklable")
    with refused if "executor" in where else nullcontext():
        xr.testing.assert_allclose(sdwe.solve(locked, **SIZE, **where), expected)


@pytest.mark.parametrize("where", ["processes"], indirect=True)
def test_workers_that_keep_dying_end_the_run(paper, where):
    here = os.getpid()
    problem = replace(paper, f=lambda u: u if os.getpid() == here else os._exit(1))
    with pytest.raises(BrokenExecutor) as caught:
        sdwe.solve(problem, **SIZE, **where)
    assert "workers=1" in caught.value.__notes__[0]


def test_dask_does_not_replay_an_old_error(paper, cluster, tmp_path):
    marker = tmp_path / "mended"
    problem = replace(paper, f=lambda u: u if len(u) < 3 or marker.exists() else 1 / 0)
    executor = cluster.get_executor()
    with pytest.raises(ZeroDivisionError) as caught:  # which keeps the failed tasks alive
        sdwe.solve(problem, **SIZE, executor=executor)
    marker.touch()
    assert caught.traceback and sdwe.solve(problem, **SIZE, executor=executor).u.any()


def test_a_large_plan_travels_only_a_few_times(paper, cluster, monkeypatch):
    sizes, executor = [], cluster.get_executor()
    submit = executor.submit
    monkeypatch.setattr(executor, "submit", lambda *a: sizes.append(len(a[2] or "")) or submit(*a))
    monkeypatch.setattr(simulate, "_MOST_SAMPLES", 1)
    table = np.linspace(0, 1, 50_000)
    problem = replace(paper, f=lambda u: table[-1] - u)
    ours = sdwe.solve(problem, 40, 2, samples=80, executor=executor, workers=1)
    assert len(sizes) >= 80 and max(sizes) > 1e5 and np.count_nonzero(sizes) <= 16
    xr.testing.assert_allclose(ours, sdwe.solve(problem, 40, 2, samples=80))


def test_a_lost_cluster_is_named(paper, cluster):
    with Client(cluster.scheduler.address, set_as_default=False) as client:
        threading.Timer(0.5, client.close).start()
        with pytest.raises(BrokenExecutor, match=r"cluster was lost.*checkpoint"):
            sdwe.solve(paper, 2, 10**9, executor=client.get_executor())


def test_a_notebook_reaches_the_cluster_by_its_address(cluster, tmp_path):
    import nbformat
    import papermill

    cells = [
        "scheduler = ''",
        "import os, sdwe_lib as sdwe\nfrom sdwe_lib.notebook import parameters\n"
        "p, here = parameters.read('test', globals()), os.getpid()\n"
        "problem = sdwe.Problem(sdwe.Box(1), f=lambda x, u: os.getpid() != here)\n"
        "print(bool(sdwe.solve(problem, 1, 1, samples=3, **p.sampling).u.all()))",
    ]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(c) for c in cells])
    notebook.cells[0].metadata.tags = ["parameters"]
    done = papermill.execute_notebook(
        notebook, tmp_path / "out.ipynb", {"scheduler": cluster.scheduler.address},
        kernel_name="python3", language="python", progress_bar=False,
    )  # fmt: skip
    assert "".join(o.text for o in done.cells[-1].outputs if o.name == "stdout") == "True\n"
    assert "executor" not in parameters.read("test", {"scheduler": ""}).sampling


ENDLESS = """
import sdwe_lib as sdwe
problem = sdwe.Problem(sdwe.Box(1), f=lambda x, u: -u, noise=sdwe.PowerNoise())
sdwe.solve(problem, 8, 10**9, samples=8, workers=2)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
def test_an_endless_run_logs_one_line_stops_and_leaves_no_worker(how):
    environment = {name: value for name, value in os.environ.items() if name != "TQDM_DISABLE"}
    # A shell that starts the tests in the background would leave SIGINT ignored.
    script = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)" + ENDLESS
    with subprocess.Popen(
        [sys.executable, "-c", script], stderr=subprocess.PIPE, env=environment
    ) as run:
        try:
            assert b"0/8 samples" in run.stderr.readline()
            while (
                sum("LokyProcess" in str(c.cmdline()) for c in psutil.Process(run.pid).children())
                < 2
            ):
                time.sleep(0.1)
            children = psutil.Process(run.pid).children()
            run.send_signal(getattr(signal, how))
            assert b"\r" not in run.communicate(timeout=90)[1]
        finally:
            run.kill()
    psutil.wait_procs(children, timeout=0.5)
    assert not [c for c in children if c.is_running() and c.status() != psutil.STATUS_ZOMBIE]


PARALLEL = """
import numba, numpy as np, os, sys, sdwe_lib as sdwe
os.register_at_fork(before=lambda: print("forked"))
f = numba.njit(parallel=True)(lambda u: 1 - u)
problem = sdwe.Problem(sdwe.Box(1), f=f, noise=sdwe.PowerNoise())
here = {"u": lambda s: s.u, "here": lambda s, pid=os.getpid(): s.u[:, 0] * 0 + (pid == os.getpid())}
small = sdwe.solve(problem, 90, 50, samples=60, workers=2, observe=here)
sys.modules["sdwe_lib.ensemble.simulate"]._TO_START = -np.inf
long = sdwe.solve(problem, 90, 50, samples=60, workers=2, observe=here)
print(small.here.values.all(), np.allclose(small.u, long.u), long.here.values.any())
"""


def test_a_parallel_numba_f_runs_on_threads_and_on_processes():
    environment = os.environ | {"NUMBA_THREADING_LAYER": "workqueue"}  # the most fragile one
    output = subprocess.check_output([sys.executable, "-c", PARALLEL], env=environment, text=True)
    assert output == "True True False\n"


SMALL = """
import sdwe_lib as sdwe
problem = sdwe.Problem(sdwe.Box(1), f=lambda u: 1 - u, noise=sdwe.PowerNoise())
print(sdwe.solve(problem, 3, 4, samples=2, scheme="aee2", wiener=True).u.values.sum().round(12))
"""


def test_a_run_without_the_compiler():
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    output = subprocess.check_output([sys.executable, "-c", SMALL], env=environment, text=True)
    problem = sdwe.Problem(sdwe.Box(1), f=lambda u: 1 - u, noise=sdwe.PowerNoise())
    expected = sdwe.solve(problem, 3, 4, samples=2, scheme="aee2").u.sum().item()
    assert float(output) == pytest.approx(expected)


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="Dask's setting is for glibc")
def test_a_dask_worker_does_not_fetch_its_memory_anew_in_every_step(cluster, paper):
    def faults(steps):
        def so_far():
            import resource

            return resource.getrusage(resource.RUSAGE_SELF).ru_minflt

        before = sum(cluster.run(so_far).values())
        problem = replace(paper, domain=sdwe.Box(1, 1))
        sdwe.solve(problem, 24, steps, samples=64, workers=1, executor=cluster.get_executor())
        return sum(cluster.run(so_far).values()) - before

    pages_of_values = 64 * 64**2 * 8 // 4096  # of u alone, in one step
    cluster.run(lambda: sdwe.solve(replace(paper, f=np.cos), 2, 1).nbytes)  # both load their code
    assert faults(100) < 100 * pages_of_values / 5


def test_a_loop_compiles_where_no_cache_can_be_written(monkeypatch):
    monkeypatch.setattr(
        "numba.core.caching._CacheLocator.ensure_cache_path", mock.Mock(side_effect=OSError)
    )

    def double(x):
        return 2 * x

    with pytest.raises(RuntimeError, match="no locator"):
        numba.njit(double, cache=True)
    assert compiled(double)(2) == 4


def test_a_terminal_gets_a_moving_bar(monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setattr(progress, "_DELAY", 0)
    monkeypatch.setattr(progress, "_Bar", partial(progress._Bar, disable=False, mininterval=0))
    with progress.progress_bar(1, shown=True) as report:
        report(0.25)
        report(0.5)
    assert "\r 25%" in terminal.getvalue() and "\r 50%" in terminal.getvalue()


def test_an_executor_on_the_callers_own_threads_leaves_its_warnings_alone(paper):
    """As Dask's does with processes=False. The first block to begin is also the first to end."""
    first_has_begun, second_has_begun = threading.Event(), threading.Event()
    advance, futures = remote.advance, []

    def overlapping(plan, at, *settings):
        if at.samples[0] == 0:
            first_has_begun.set()
            second_has_begun.wait(60)
        else:
            second_has_begun.set()
            futures[0].result(60)
        return advance(plan, at, *settings)

    class Nearby(Executor):
        def submit(self, *task):
            futures.append(pool.submit(*task))
            first_has_begun.wait(60)
            return futures[-1]

    with warnings.catch_warnings(record=True, action="always") as heard:
        with ThreadPoolExecutor(2) as pool, mock.patch.object(remote, "advance", overlapping):
            sdwe.solve(paper, 2, 2, samples=2, executor=Nearby(), workers=2, progress=False)
        warnings.warn("after the run", stacklevel=1)
    assert [str(warning.message) for warning in heard] == ["after the run"]


@pytest.mark.skipif(sys.platform == "win32", reason="writes to a POSIX pipe")
@pytest.mark.parametrize("where", ["processes"], indirect=True)
def test_a_worker_that_dies_in_the_middle_of_its_answer_is_replaced(paper, where, tmp_path):
    parent, marker = os.getpid(), tmp_path / "killed"

    def f(x, u):
        def half(pipe, data, *_):
            os.write(pipe.fileno(), bytes(data)[: len(data) // 2])
            os._exit(1)

        if os.getpid() != parent and not marker.exists():
            marker.touch()
            multiprocessing.connection.Connection._send = half
        return paper.f(x, u)

    ours = sdwe.solve(replace(paper, f=f), **SIZE | {"modes": 4}, **where)
    assert marker.exists()
    xr.testing.assert_allclose(ours, sdwe.solve(paper, **SIZE | {"modes": 4}, workers=1))


def test_a_worker_that_outlasts_a_failed_call_leaves_blas_as_it_was(paper, request):
    begun, call_has_ended = threading.Event(), threading.Event()

    def force(s):
        if threading.current_thread() is not threading.main_thread():
            if 0 in s.sample:
                begun.wait(60)
                raise KeyError
            begun.set()
            call_has_ended.wait(60)
        return 0.0

    # Within a `with` of ours, threadpoolctl would let no other thread change the limit.
    request.addfinalizer(threadpool_limits(2, "blas").restore_original_limits)
    before = threadpool_info()
    with ThreadPoolExecutor(2) as pool:
        with pytest.raises(KeyError):
            sdwe.solve(replace(paper, force=force), 2, 1, samples=2, executor=pool)
        call_has_ended.set()
    assert threadpool_info() == before


TIDY = """
import multiprocessing, threading, sdwe_lib as sdwe
sdwe.solve(sdwe.Problem(sdwe.Box(1)), 2, 2)
print(threading.active_count(), multiprocessing.get_start_method(allow_none=True))
"""


def test_the_bar_leaves_no_thread_and_chooses_no_way_to_start_processes():
    assert subprocess.check_output([sys.executable, "-c", TIDY], text=True) == "1 None\n"
