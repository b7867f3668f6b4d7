"""`freshness graph` on very large launch files, beside Python's bare parse of the same XML."""

import sys
import tempfile
from pathlib import Path

from freshness_testing.figures import table

from .cost import run

RUNS = 5
READ, REFUSED = 0, 2
PARSE = "import sys, xml.etree.ElementTree as tree; tree.parse(sys.argv[1])"


def nodes(count: int, children: str = "") -> list[str]:
    return [f'<node pkg="p" exec="e" name="n{n}">{children}</node>' for n in range(count)]


def shared_parameters(count: int) -> list[str]:
    return [f'<set_parameter name="p{n}" value="1"/>' for n in range(count)] + nodes(count)


def warnings(count: int) -> list[str]:
    return nodes(count, '<param name="a" value="$(command a)"/>')


def measure(path: Path, actions: list[str], status: int) -> list[object]:
    path.write_text("\n".join(["<launch>", *actions, "</launch>"]))
    graph = ["freshness", "graph", "--format", "json", path]
    seconds, memory = min(run(*graph, status=status) for _ in range(RUNS))
    bare, _ = min(run(sys.executable, "-I", "-S", "-c", PARSE, path) for _ in range(RUNS))
    return ["read" if status == READ else "refused", seconds, seconds / bare, round(memory)]


def cost() -> str:
    files = {
        "1,000 set_parameter and 1,000 nodes": (shared_parameters(1_000), READ),
        "5,000 set_parameter and 5,000 nodes": (shared_parameters(5_000), REFUSED),
        "10,000 nodes with a warning each": (warnings(10_000), READ),
        "80,000 nodes with a warning each": (warnings(80_000), READ),
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "large.launch.xml")
        rows = [[name, *measure(path, *file)] for name, file in files.items()]
    return table(["file", "result", "graph (s)", "graph / bare", "memory (MB)"], rows)
