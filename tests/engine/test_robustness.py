import os
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import tailspec as ts
from tailspec._base import containers, resources
from tailspec._base.effort import Effort
from tailspec._kernels import build_info

SETUP = """
import os, signal, threading, numpy as np, tailspec as ts
data = np.random.default_rng(0).standard_t(3, 1_000_000)
model = ts.models.Garch(0.1, 0.14, 0.84)
"""
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="uses fork, signals or rlimits")


def output_of(code, **environment):
    """The time limit only turns a hang into a failure."""
    done = subprocess.run(
        [sys.executable, "-c", SETUP + code],
        capture_output=True,
        text=True,
        timeout=120,
        env=os.environ | environment,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@linux_only
def test_a_child_forked_after_a_parallel_fit_does_not_hang():
    code = """
def fit():
    return ts.spectral_tail(data, n_threads=2, seed=1, n_boot=100).tidy()
before = fit()
if (child := os.fork()) == 0:
    signal.alarm(60)
    os._exit(0 if fit().equals(before) else 1)
print(os.waitpid(child, 0)[1], fit().equals(before))
"""
    assert output_of(code) == ["0", "True"]


@pytest.mark.main_build
def test_every_vector_width_gives_the_same_bits():
    code = """
import hashlib
from tailspec._kernels import build_info
print(build_info.vector_bits())
for options in ({}, {"multipliers": "mammen", "x": [0.3, 1, 2]}, {"bootstrap": "stationary"}):
    res = ts.spectral_tail(data[:20_003], lags=3, n_boot=101, block_length=20, seed=1, **options)
    print(hashlib.sha256(np.vstack([res.params, res.bse, res.replicates])).hexdigest())
"""
    outputs = {bits: output_of(code, TAILSPEC_VECTOR_BITS=str(bits)) for bits in (0, 256, 512)}
    for bits, (used, *digests) in outputs.items():
        assert int(used) == min(bits, int(outputs[512][0]))
        assert digests == outputs[0][1:]


def test_fits_from_several_python_threads():
    frames = [{"v": np.random.default_rng(s).standard_t(3, 400_000)} for s in range(4)] * 2

    def fit(lag, frame):
        return ts.spectral_tail(f"-v ~ lag({lag})", data=frame, seed=1, n_boot=100).replicates

    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(fit, range(101, 109), frames))
    assert_array_equal(together, list(map(fit, range(101, 109), frames)))


@linux_only
@pytest.mark.main_build
def test_ctrl_c_stops_calls_that_would_outlast_the_time_limit():
    code = """
small = ts.spectral_tail(data[:5000])
for call in (
    lambda: ts.spectral_tail(data, lags=100, x=np.linspace(1, 2, 50), n_boot=5000, block_length=5),
    lambda: ts.hill(data, k=100, bootstrap="stationary", block_length=1, n_boot=10**6),
    lambda: ts.spectral_tail(np.tile(data, 3).reshape(-1, 60), lags=100, method="projection"),
    lambda: ts.spectral_tail(data, rolling=20_000, step=10, n_boot=5000),
    lambda: ts.study(model, n_sim=10**6, n_draws=10**6),
    lambda: model.marginal_quantile(0.9, n_draws=10**12),
    lambda: small.test_independence(n_perm=10**6),
):
    threading.Timer(0.4, os.kill, (os.getpid(), signal.SIGINT)).start()
    try:
        call()
    except KeyboardInterrupt:
        print("stopped")
print(ts.spectral_tail(data[:5000]).params.equals(small.params))
"""
    assert output_of(code) == ["stopped"] * 7 + ["True"]


@linux_only
@pytest.mark.skipif("asan" in os.environ.get("LD_PRELOAD", ""), reason="ASan reserves terabytes")
def test_a_failed_allocation_is_a_memory_error():
    code = """
import resource
from tailspec._base import resources
resources._room_in_process = lambda: np.inf  # or the guard would refuse first
long = np.tile(data, 30)
expected = ts.hill(long, k=1000).params
in_use = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + 2**27, resource.RLIM_INFINITY))
for arguments in ({"quantile": 0.01, "lags": 1}, {"k": 10**5, "lags": 500}, {"n_boot": 10**6}):
    try:
        ts.spectral_tail(long, **arguments)
    except MemoryError:
        print("refused")
print(ts.hill(long, k=1000).params.equals(expected))
"""
    assert output_of(code) == ["refused"] * 3 + ["True"]


@linux_only
@pytest.mark.parametrize(("kind", "field"), [("RLIMIT_AS", 0), ("RLIMIT_DATA", 5)])
def test_the_guard_respects_the_limit_of_the_process(kind, field):
    code = f"""
import resource
flood = ts.episodes("flow", data=ts.datasets.load("river"), n_threads=1)
in_use = int(open("/proc/self/statm").read().split()[{field}]) * resource.getpagesize()
resource.setrlimit(resource.{kind}, (in_use + 2**29, resource.RLIM_INFINITY))
try:
    flood.simulate(300_000)
except ts.TailspecError as error:
    print("ulimit" in str(error))
print(flood.simulate(3000)["year"].max() <= 3000)
"""
    assert output_of(code) == ["True", "True"]


@linux_only
def test_positions_beyond_2_to_the_31(returns):
    import mmap

    n, tail = 2**31 + 100_000, returns.astype(np.float32)
    # Untouched pages read as zeros and take no memory; 0x4000 is MAP_NORESERVE.
    memory = mmap.mmap(-1, 4 * n, mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS | 0x4000)
    data = np.frombuffer(memory, np.float32)
    data[2**31 - 4000 : 2**31 - 4000 + len(tail)] = tail
    far = ts.spectral_tail(data, k=400, n_boot=20)
    near = ts.spectral_tail(np.pad(tail, 5), k=400, n_boot=0)
    assert far.nobs == n
    assert_array_equal(far.params, near.params)
    assert_array_equal(far.exceedances()["position"], near.exceedances()["position"] + 2**31 - 4005)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("wrap", [np.asarray, pd.Series, pd.DataFrame])
def test_contiguous_floats_are_not_copied(wrap, dtype):
    values = np.random.default_rng(0).standard_t(3, 4_000_000).astype(dtype)
    data = wrap(values)
    ts.spectral_tail(values[:5000]).tidy()  # loads what a first fit loads
    tracemalloc.start()
    ts.spectral_tail(data, k=500, n_boot=50).tidy()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < len(values)  # less than one byte a value


def test_thread_count_respects_the_environment(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert resources.thread_limit() == 1
    assert resources.thread_limit(2) == (2 if build_info.has_openmp() else 1)
    assert resources.thread_limit(10**6) <= 4 * os.cpu_count()
    assert Effort(64).threads(5000) == 1


two_cores = pytest.mark.skipif(resources.thread_limit() < 2, reason="needs OpenMP and two cores")


@two_cores
@pytest.mark.main_build
def test_binding_threads_to_cores_leaves_them_all():
    code = "print(ts._base.resources.thread_limit())"
    assert output_of(code, OMP_PROC_BIND="true") == output_of(code)


@two_cores
def test_threadpoolctl_limits_the_threads(monkeypatch):
    from threadpoolctl import threadpool_limits

    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)  # which a Dask cluster leaves behind
    with threadpool_limits(1):
        assert resources.thread_limit() == 1
        assert resources.thread_limit(2) == 2
    assert resources.thread_limit() > 1


@pytest.mark.parametrize(
    ("groups", "kind", "files"),
    [
        (
            "0::/outer/inner",
            "cgroup2 cgroup rw",
            {
                "outer/cpu.max": "150000 100000",
                "outer/inner/cpu.max": "max 100000",
                "outer/memory.max": "max",
                "outer/inner/memory.max": "4096",
            },
        ),
        (
            "3:cpu,memory:/outer/inner",
            "cgroup cgroup rw,cpu,memory",
            {
                "outer/inner/cpu.cfs_quota_us": "-1",
                "outer/inner/cpu.cfs_period_us": "100000",
                "outer/cpu.cfs_quota_us": "75000",
                "outer/cpu.cfs_period_us": "50000",
                "outer/memory.limit_in_bytes": "4096",
                "outer/inner/memory.limit_in_bytes": "9223372036854771712",
            },
        ),
    ],
)
def test_nested_control_groups_of_both_versions_are_read(tmp_path, groups, kind, files):
    (tmp_path / "mount/outer/inner").mkdir(parents=True)
    for name, text in files.items():
        (tmp_path / "mount" / name).write_text(text + "\n")
    (tmp_path / "cgroup").write_text(groups)
    (tmp_path / "mountinfo").write_text(f"30 20 0:26 / {tmp_path}/mount rw - {kind}")
    assert (containers.core_quota(tmp_path), containers.memory_quota(tmp_path)) == (1.5, 4096)


def test_show_config_says_whether_there_is_openmp(capsys):
    ts.show_config()
    assert ("OpenMP: yes" in capsys.readouterr().out) == build_info.has_openmp()
