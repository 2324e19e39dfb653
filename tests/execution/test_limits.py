import os

import pytest

import jaxmask as jm
from jaxmask import _limits
from jaxmask._threads import cores
from jaxmask.execution._executors import executor_of

UNIT = jm.Model("A", jm.Exponential(2.0))
TABLE = {"time": [1, 2, 3], "causes": ["A", "A", "A"]}


@pytest.fixture
def container(tmp_path, monkeypatch):
    def make(membership, files):
        for name, text in {"membership": membership, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")
        monkeypatch.setattr(_limits, "_CGROUPS", tmp_path)
        monkeypatch.setattr(_limits, "_MEMBERSHIP", tmp_path / "membership")
        _limits.cpu_quota.cache_clear()

    monkeypatch.delenv("JAXMASK_WORKERS", raising=False)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    yield make
    _limits.cpu_quota.cache_clear()


@pytest.mark.parametrize(
    ("membership", "files", "want"),
    [
        ("0::/", {"cpu.max": "150000 100000"}, 2),
        ("0::/", {"cpu.max": "max 100000"}, 64),
        ("0::/job/step", {"job/cpu.max": "300000 100000", "job/step/cpu.max": "800000 100000"}, 3),
        ("3:cpu,cpuacct:/docker/x", {"cpu/cpu.cfs_quota_us": 50000, "cpu/cpu.cfs_period_us": 100000}, 1),
        ("3:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000}, 64),
    ],
)
def test_the_cores_heed_a_quota(container, membership, files, want):
    container(membership, files)
    assert cores() == executor_of(None, None).processes == want


def test_the_user_sets_the_workers(container, monkeypatch):
    container("0::/", {"cpu.max": "100000 100000"})
    monkeypatch.setenv("JAXMASK_WORKERS", "5")
    assert cores() == executor_of(None, None).threads == 5 and executor_of(None, 3).processes == 3
    monkeypatch.setenv("JAXMASK_WORKERS", "all")
    with pytest.raises(jm.DataError, match='JAXMASK_WORKERS cannot be "all"'):
        cores()


@pytest.mark.parametrize(
    ("membership", "name"), [("0::/a", "a/memory.max"), ("4:memory:/a", "memory/memory.limit_in_bytes")]
)
def test_the_memory_heeds_a_limit(container, membership, name):
    container(membership, {name: 1000})
    assert _limits.free_memory() == 0


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("n", lambda: jm.study(UNIT, 10**8, replications=1)),
        ("replications", lambda: jm.study(UNIT, 10, replications=10**8)),
        ("chunk_size", lambda: jm.study(UNIT, 10**4, replications=10**4, chunk_size=10**4)),
        ("draws", lambda: jm.sample(UNIT, TABLE, draws=10**8)),
        ("draws", lambda: jm.sample_components(TABLE, draws=10**8)),
        ("chains", lambda: jm.sample_components(TABLE, chains=10**8)),
    ],
)
def test_a_size_beyond_the_memory_is_refused(monkeypatch, name, call):
    monkeypatch.setattr(_limits, "free_memory", lambda: 1e9)
    with pytest.raises(jm.DataError, match=f"^{name} cannot be .* can have 1.0 GB"):
        call()
