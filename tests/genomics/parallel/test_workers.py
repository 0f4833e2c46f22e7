import os
import socket

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from joblib import parallel_config
from threadpoolctl import threadpool_info, threadpool_limits

from kofdp.genomics import select_loci, select_loci_from_summary
from kofdp.genomics.genotypes.genome import Genome
from kofdp.genomics.individual import run, screening
from kofdp.genomics.parallel import workers
from pipelines.sumstats.populations import as_table

SETTINGS = {"random_state": 3, "block_size": 100, "n_pcs": 2, "screen": 120, "procedure": "knockoffs"}


@pytest.fixture(scope="module")
def alone(study):
    return select_loci(study.bed, study.y, **SETTINGS)


@pytest.fixture(scope="module")
def cluster():
    with LocalCluster(
        n_workers=2,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        yield cluster


def assert_same(result, alone):
    assert np.count_nonzero(alone.W) > 10
    pd.testing.assert_frame_equal(result.to_frame(), alone.to_frame(), check_exact=True)
    pd.testing.assert_frame_equal(result.variants, alone.variants, check_exact=True)
    pd.testing.assert_frame_equal(result.regions, alone.regions, check_exact=True)


def test_two_jobs_give_the_same_bits(study, alone):
    assert len(alone.regions) > 3
    assert_same(select_loci(study.bed, study.y, n_jobs=2, **SETTINGS), alone)


def test_large_results_come_in_order_and_leave_no_file(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    results = iter(workers.Workers(2).map_large("", np.full, [3, 1, 2], 7))
    assert next(results).tolist() == [7, 7, 7]
    assert len(list(tmp_path.glob("kofdp-*"))) == 1
    assert [result.tolist() for result in results] == [[7], [7, 7]]
    with pytest.raises(ValueError, match="negative dimensions"):
        list(workers.Workers(2).map_large("", np.full, [3, -1, 2], 7))
    assert not list(tmp_path.glob("kofdp-*"))


def test_a_callers_multiprocessing_backend_is_no_obstacle():
    with parallel_config("multiprocessing", n_jobs=2):
        assert list(workers.Workers().map_large("", pow, [3, 1, 2], 2)) == [9, 1, 4]


def test_a_cluster_gives_the_same_bits_and_reads_for_itself(study, alone, cluster, monkeypatch):
    monkeypatch.setattr("kofdp.io.genetics.plink.BedFile.packed", None)  # in this process only
    monkeypatch.chdir(study.bed.parent)
    assert_same(select_loci("all.bed", study.y, scheduler=cluster.scheduler_address, **SETTINGS), alone)


def test_a_worker_that_dies_in_a_block_changes_nothing(study, alone, cluster, tmp_path, monkeypatch):
    died = tmp_path / "died"

    def die_once(block, *shared):
        if block.key[1] == 2:
            try:
                with died.open("x") as file:
                    file.write(str(os.getpid()))
            except FileExistsError:
                pass
            else:
                os._exit(1)
        return screening.screen_block(block, *shared)

    monkeypatch.setattr(run, "screen_block", die_once)
    with Client(cluster, set_as_default=False) as client:
        before = set(client.run(os.getpid).values())
        assert_same(select_loci(study.bed, study.y, scheduler=client, **SETTINGS), alone)
        assert int(died.read_text()) in before - set(client.run(os.getpid, on_error="ignore").values())


def test_a_scheduler_that_does_not_answer_is_named(study, monkeypatch):
    monkeypatch.setattr(workers, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:  # ours, and not listening
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(ConnectionError, match="Cannot reach a Dask scheduler"):
            select_loci(study.bed, study.y, scheduler=f"tcp://127.0.0.1:{reserved.getsockname()[1]}")


def test_tasks_get_one_blas_thread_and_the_caller_keeps_its_own():
    def threads(_=None):
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    with threadpool_limits(2):
        before = threads()
        assert list(workers.Workers().map("", threads, [0, 1])) == [{1}, {1}]
        assert threads() == before


def test_progress_goes_to_standard_error(study, capsys):
    select_loci(study.bed, study.y, verbose=True)
    shown = capsys.readouterr()
    assert "Blocks" in shown.err
    assert not shown.out


def test_summary_statistics_give_the_same_bits_anywhere(study, calls, cluster):
    z = pd.DataFrame(calls).corrwith(pd.Series(study.y.to_numpy())).fillna(0).to_numpy() * 700**0.5
    table = as_table(Genome(study.bed).variants, z, 700)
    alone, *others = [
        select_loci_from_summary(table, study.bed, block_size=100, n_copies=3, random_state=0, **where)
        for where in ({}, {"n_jobs": 2}, {"scheduler": cluster.scheduler_address})
    ]
    for other in others:
        assert_same(other, alone)


@pytest.mark.parametrize(
    ("flags", "name"),
    [
        ("--make-pgen", "all.pgen"),
        ("--export bgen-1.2 ref-first", "all.bgen"),
        ("--export vcf bgz id-paste=iid", "all.vcf.gz"),
    ],
)
def test_dask_workers_read_every_format(study, alone, cluster, tool, tmp_path, flags, name):
    tool(f"plink2 --bfile {study.bed.with_suffix('')} {flags} --out {tmp_path}/all")
    if name.endswith(".gz"):
        tool(f"tabix {tmp_path / name}")
    assert_same(select_loci(tmp_path / name, study.y, scheduler=cluster.scheduler_address, **SETTINGS), alone)
