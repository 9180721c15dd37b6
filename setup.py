"""Builds the kernels, with OpenMP where the compiler has it.

TAILSPEC_OPENMP=0 builds without OpenMP; TAILSPEC_CHECKED=1 turns bounds checks on.
"""

import os
import tempfile
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError, LinkError

KERNELS = Path("tailspec/_kernels")
CHECKED = os.environ.get("TAILSPEC_CHECKED") == "1"
OPENMP_PROBE = "#include <omp.h>\nint main(void) { return omp_get_max_threads() < 1; }\n"


class BuildKernels(build_ext):
    def build_extensions(self) -> None:
        if self.compiler.compiler_type == "msvc":
            compile_flags, openmp_compile, openmp_link = ["/O2"], ["/openmp"], []
        else:
            # Without fused multiply-adds, every processor rounds the same way. The last two flags
            # change no value; they let loops with comparisons vectorise.
            compile_flags = [
                "-O1" if CHECKED else "-O3",
                "-g0",
                "-ffp-contract=off",
                "-fno-math-errno",
                "-fno-trapping-math",
            ]
            openmp_compile = openmp_link = ["-fopenmp"]
        if os.environ.get("TAILSPEC_OPENMP") == "0" or not self.links(openmp_compile, openmp_link):
            openmp_compile = openmp_link = []
        for extension in self.extensions:
            extension.extra_compile_args = compile_flags + openmp_compile
            extension.extra_link_args = openmp_link
        super().build_extensions()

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


extensions = [
    Extension(
        f"tailspec._kernels.{source.stem}",
        [source.as_posix()],
        include_dirs=[KERNELS.as_posix()],
        depends=[header.as_posix() for header in KERNELS.glob("*.h")],
        libraries=[] if os.name == "nt" else ["m"],
    )
    for source in sorted(KERNELS.glob("*.pyx"))
]

setup(
    ext_modules=cythonize(
        extensions,
        build_dir="build/checked" if CHECKED else "build/cython",
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
        },
    ),
    cmdclass={"build_ext": BuildKernels},
    options={"build_ext": {"parallel": os.cpu_count()}},
)
