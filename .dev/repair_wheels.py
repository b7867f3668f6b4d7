"""Make the ROS 2 wheels in this virtual environment usable from CMake, C and Rust."""

import re
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy

PREFIX = Path(sys.prefix)


def point_cmake_at_this_python() -> None:
    """The CMake exports name the Python of the machine that built the wheels."""
    builder = r"/opt/python/cp3\d+-cp3\d+"
    for path in PREFIX.glob("share/*/cmake/*.cmake"):
        text = path.read_text()
        repaired = re.sub(builder + r"/include/python[\d.]+", sysconfig.get_path("include"), text)
        repaired = re.sub(builder + r'/lib/[^;"]*/include', numpy.get_include(), repaired)
        if repaired != text:
            path.write_text(repaired)


def provide_rmw_implementation() -> None:
    """r2r links the middleware's dispatcher, which the wheels leave out."""
    link = PREFIX / "lib/librmw_implementation.so"
    if not link.exists():
        link.symlink_to("librmw_fastrtps_cpp.so")


def free_c_libraries_from_python() -> None:
    """Some C libraries needlessly load Python bindings, which fail outside Python."""
    patchelf = PREFIX / "bin/patchelf"
    for library in PREFIX.glob("lib/*.so*"):
        if library.is_symlink() or "generator_py" in library.name:
            continue
        needs = subprocess.run([patchelf, "--print-needed", library], capture_output=True)
        for needed in needs.stdout.decode().split():
            if "generator_py" in needed:
                subprocess.run([patchelf, "--remove-needed", needed, library], check=True)


if __name__ == "__main__":
    point_cmake_at_this_python()
    provide_rmw_implementation()
    free_c_libraries_from_python()
