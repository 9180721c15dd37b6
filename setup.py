"""Builds the kernels, with OpenMP where the compiler has it.

TAILSPEC_OPENMP=0 builds without OpenMP, and =1 insists on it. TAILSPEC_CHECKED=1 turns bounds
checks on.
"""

import os
import sys
import tempfile
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError, LinkError

KERNELS = Path("tailspec/_kernels")
# Cython's support for memoryviews is most of a kernel's C, so all of them share one copy.
SHARED = "tailspec._kernels.shared"
# Only these have loops to vectorise; the first is also the slowest to build.
VECTORISED = ["sums", "parameters", "draws", "paths", "survey", "levels", "forecasts"]
LEVELS = dict.fromkeys(VECTORISED, "-O3") | {"shared": "-O1"}
CHECKED = os.environ.get("TAILSPEC_CHECKED") == "1"
GENERATED = "build/checked" if CHECKED else "build/cython"
METADATA_COMMANDS = {"egg_info", "dist_info"}  # which pip runs first, and which need no Cython
OPENMP_PROBE = "#include <omp.h>\nint main(void) { return omp_get_max_threads() < 1; }\n"
# Without fused multiply-adds, every processor rounds the same way. The last two flags change no
# value; they let loops with comparisons vectorise.
GCC_FLAGS = ["-g0", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math"]
LIBOMP_HOMES = ["/opt/homebrew/opt/libomp", "/usr/local/opt/libomp"]

Flags = tuple[list[str], list[str]]  # to compile, and to link


class BuildKernels(build_ext):
    def build_extensions(self) -> None:
        is_msvc = self.compiler.compiler_type == "msvc"
        openmp_compile, openmp_link = self.openmp_flags(is_msvc)
        for extension in self.extensions:
            level = "-O1" if CHECKED else LEVELS.get(extension.name.rpartition(".")[2], "-O2")
            flags = ["/O2"] if is_msvc else [level, *GCC_FLAGS]
            extension.extra_compile_args = flags + openmp_compile
            extension.extra_link_args = openmp_link
        super().build_extensions()

    def openmp_flags(self, is_msvc: bool) -> Flags:
        wish = os.environ.get("TAILSPEC_OPENMP")
        ways: list[Flags] = [(["/openmp"], []) if is_msvc else (["-fopenmp"], ["-fopenmp"])]
        if sys.platform == "darwin":  # Apple's clang knows the pragmas, but has no library for them
            homes = [os.environ["LIBOMP"]] if "LIBOMP" in os.environ else LIBOMP_HOMES
            ways += [
                (
                    ["-Xpreprocessor", "-fopenmp", f"-I{home}/include"],
                    [f"-L{home}/lib", f"-Wl,-rpath,{home}/lib", "-lomp"],
                )
                for home in homes
            ]
        for flags in [] if wish == "0" else ways:
            if self.links(*flags):
                return flags
        if wish == "1":
            raise CompileError("TAILSPEC_OPENMP=1, but this compiler cannot link OpenMP")
        return [], []

    def links(self, compile_flags: list[str], link_flags: list[str]) -> bool:
        with tempfile.TemporaryDirectory() as folder:
            source = Path(folder, "probe.c")
            source.write_text(OPENMP_PROBE)
            try:
                objects = self.compiler.compile(
                    [str(source)], output_dir=folder, extra_postargs=compile_flags
                )
                self.compiler.link_executable(
                    objects, "probe", output_dir=folder, extra_postargs=link_flags
                )
            except (CompileError, LinkError):
                return False
        return True


def kernels() -> list[Extension]:
    from Cython.Build import cythonize

    sources = sorted(
        KERNELS.glob("*.pyx"), key=lambda path: (path.stem != "sums", -path.stat().st_size)
    )
    extensions = [
        Extension(
            f"tailspec._kernels.{source.stem}",
            [source.as_posix()],
            include_dirs=[KERNELS.as_posix()],
            depends=[header.as_posix() for header in KERNELS.glob("*.h")],
            libraries=[] if os.name == "nt" else ["m"],
        )
        for source in sources
    ]
    return cythonize(
        [*extensions, Extension(SHARED, [(KERNELS / "shared.c").as_posix()])],
        build_dir=GENERATED,
        nthreads=os.cpu_count() or 0,
        shared_utility_qualified_name=SHARED,
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "binding": False,
            "auto_pickle": False,
        },
    )


if __name__ == "__main__":
    setup(
        ext_modules=[] if METADATA_COMMANDS & set(sys.argv) else kernels(),
        cmdclass={"build_ext": BuildKernels},
        options={"build_ext": {"parallel": os.cpu_count()}},
    )
