"""Builds the C++ core through CMake and the image loops through Cython."""

import os
import subprocess
import sys
from importlib.metadata import distribution
from pathlib import Path

import pybind11
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

CORE = "pyctrl._core"


class BuildExtensions(build_ext):
    def build_extension(self, ext: Extension) -> None:
        if ext.name != CORE:
            super().build_extension(ext)
            return
        output = Path(self.get_ext_fullpath(ext.name)).resolve().parent
        # The Makefile names a folder, so that the core's own tests need not compile it again.
        kept = os.environ.get("PYCTRL_BUILD_DIR")
        build = Path(kept or Path(self.build_temp) / "cmake").resolve()
        eigen = distribution("cmeel-eigen").locate_file("cmeel.prefix")
        configure = [
            "cmake",
            f"-S{Path(__file__).resolve().parent}",
            f"-B{build}",
            "-GNinja",
            # An earlier isolated build leaves paths to tools that are gone.
            *([] if kept else ["--fresh"]),
            "-DPYCTRL_BINDINGS=ON",
            "-DPYCTRL_TESTS=OFF",
            f"-DPYCTRL_EIGEN_PREFIX={eigen}",
            f"-Dpybind11_DIR={pybind11.get_cmake_dir()}",
            f"-DPython_EXECUTABLE={sys.executable}",
            f"-DCMAKE_LIBRARY_OUTPUT_DIRECTORY={output}",
        ]
        jobs = os.environ.get("CMAKE_BUILD_PARALLEL_LEVEL", str(min(os.cpu_count() or 1, 4)))
        subprocess.run(configure, check=True)
        subprocess.run(["cmake", "--build", str(build), "--parallel", jobs], check=True)


pixels = Extension(
    "pyctrl.perception._pixels",
    ["pyctrl/perception/_pixels.pyx"],
    extra_compile_args=["-O3", "-fno-math-errno"],
)
setup(
    ext_modules=[Extension(CORE, sources=[]), *cythonize([pixels], build_dir="build/cython")],
    cmdclass={"build_ext": BuildExtensions},
)
