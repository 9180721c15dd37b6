"""A report on the installation."""

import platform

from tailspec._base.resources import memory_limit, thread_limit
from tailspec._kernels import build_info
from tailspec._version import __version__


def show_config() -> None:
    """Print the versions, and whether the kernels use OpenMP and wide vectors.

    Examples
    --------
    >>> ts.show_config()
    tailspec: ...
    OpenMP: ...
    """
    from importlib.metadata import version

    facts = {
        "tailspec": __version__,
        "OpenMP": "yes" if build_info.has_openmp() else "no (the kernels run on one thread)",
        "threads": thread_limit(),
        "vectors": {512: "AVX-512", 256: "AVX2", 0: "generic"}[build_info.vector_bits()],
        "memory limit": f"{memory_limit() / 1e9:.1f} GB",
        "Python": f"{platform.python_version()} on {platform.system()} {platform.machine()}",
    }
    for package in ("numpy", "scipy", "pandas", "statsmodels", "matplotlib"):
        facts[package] = version(package)
    print("\n".join(f"{name}: {value}" for name, value in facts.items()))
