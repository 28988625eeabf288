"""A seed gives the same result on any workers, and only long runs show progress."""

import joblib
import numpy as np
import pytest
import tqdm
from threadpoolctl import threadpool_info, threadpool_limits

import course_lib as cl
from course_lib._inference.chunks import run_chunks

HOURS = [3, 5, 7, 18, 43, 85, 91, 98, 100, 130, 230, 487]


def results(n_jobs):
    def interval(y, rng):
        return cl.bootstrap(y, np.mean, n_resamples=99, rng=rng, n_jobs=n_jobs).interval()

    boot = cl.bootstrap(HOURS, np.mean, n_resamples=999, rng=1, n_jobs=n_jobs)
    study = cl.coverage(
        lambda rng: rng.exponential(size=10), interval, 1.0, n_datasets=24, rng=1, n_jobs=n_jobs
    )
    assert 0 < study.n_warned < 24
    arrays = boot.replicates, boot.interval(method="studentized"), study.intervals, study.warned
    return [array.tolist() for array in arrays]


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_workers_do_not_change_the_result(backend):
    with joblib.parallel_config(backend=backend):
        assert results(2) == results(1)


def test_a_dask_cluster_does_not_change_the_result():
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=2, **options) as cluster,
        Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        on_cluster = results(-1)
        tasks_run = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert sum(tasks_run.values()) > 0
    assert on_cluster == results(1)


def test_chunks_add_up_and_have_streams_of_their_own():
    rng = np.random.default_rng(1)
    first, second = (run_chunks(lambda k, r: r.random(k), 25, size=10, rng=rng) for _ in range(2))
    assert [len(chunk) for chunk in first] == [10, 10, 5]
    assert len(set(np.concatenate(first + second))) == 50


def test_the_progress_bar(monkeypatch, capsys):
    def run():
        def interval(y, rng):
            return cl.bootstrap(y, np.mean, n_resamples=99, rng=rng).interval(method="basic")

        cl.coverage(lambda rng: rng.normal(size=9), interval, 0.0, n_datasets=3, rng=1)
        return capsys.readouterr().err

    monkeypatch.delenv("COURSE_LIB_PROGRESS", raising=False)
    bar = tqdm.tqdm
    monkeypatch.setattr(tqdm, "tqdm", lambda **options: bar(**{**options, "delay": 0}))
    shown = run()
    assert "data sets" in shown
    assert "resamples" not in shown
    monkeypatch.setenv("COURSE_LIB_PROGRESS", "0")
    assert run() == ""


@pytest.mark.parametrize(("backend", "n_jobs"), [("loky", 1), ("threading", 2)])
def test_chunks_use_one_thread_and_give_the_others_back(backend, n_jobs):
    def threads(*_):
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    with threadpool_limits(2), joblib.parallel_config(backend=backend):
        before = threads()
        inside = run_chunks(threads, 8, size=1, rng=np.random.default_rng(0), n_jobs=n_jobs)
        assert threads() == before
    assert set().union(*inside) <= {1}
