import ctypes
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from released import calls

import tailspec as ts
from tailspec._base import containers, resources


@pytest.mark.main_build
def test_kernels_get_64_bits_where_numpys_default_is_32():
    script = Path(__file__).with_name("narrow_integers.py")
    assert int(subprocess.check_output([sys.executable, script])) == len(calls.CALLS)


@pytest.fixture
def without_sysconf(monkeypatch):
    monkeypatch.delattr(os, "sysconf", raising=False)
    monkeypatch.setattr(containers, "memory_quota", lambda: float("inf"))
    monkeypatch.setattr(resources, "machine_memory", resources.machine_memory.__wrapped__)


def test_the_memory_of_windows_is_asked_for(without_sysconf, monkeypatch):
    def fill(status):
        assert status[0] == ctypes.sizeof(status)
        status[1] = 6 * 10**9

    windll = SimpleNamespace(kernel32=SimpleNamespace(GlobalMemoryStatusEx=fill))
    monkeypatch.setattr(ctypes, "windll", windll, raising=False)
    monkeypatch.setattr(resources, "sys", SimpleNamespace(platform="win32"))
    with pytest.raises(ts.TailspecError, match="limit is 3.00 GB, half of this machine's"):
        resources.require_memory(4e9, "It", "Ask for less.")


def test_an_assumed_limit_is_called_so(without_sysconf, monkeypatch):
    monkeypatch.setattr(resources, "sys", SimpleNamespace(platform="other"))
    with pytest.raises(ts.TailspecError, match="8.59 GB, since this machine's memory is unknown"):
        resources.require_memory(1e11, "It", "Ask for less.")
