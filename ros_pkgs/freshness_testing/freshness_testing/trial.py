"""Runs a plain robot stock, or through Freshness, and gives what its nodes report of themselves."""

import json
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from .clock import sleep_to_random_phase
from .process import Process
from .programs import PRELOADED
from .robot import Robot

# By a name for each process: its module in `nodes`, and its arguments. The last is left out, and is
# the path of its report.
Programs = Mapping[str, Sequence[object]]


class Trial(Robot):
    def start_nodes(self, programs: Programs, is_preloaded: bool) -> None:
        self.start_programs(programs, lambda: PRELOADED if is_preloaded else ())

    def start_programs(self, programs: Programs, prefix: Callable[[], Sequence[object]]) -> None:
        """`prefix` gives the words before each in turn."""
        self.reporters: dict[str, Process] = {}
        for name, (module, *arguments) in programs.items():
            sleep_to_random_phase(0.1)
            words = [sys.executable, "-m", f"freshness_testing.nodes.{module}", *arguments]
            self.reporters[name] = self.start(*prefix(), *words, self.folder / f"{name}.json")

    def start_gated(self, programs: Programs, system: str) -> None:
        self.coordinator(self.file(system))
        self.monitor()
        self.start_nodes(programs, is_preloaded=True)

    def wait_for_publisher(self, topic: str) -> None:
        """The node that publishes it has started."""
        self.wait(lambda: self.node.count_publishers(topic), f"a publisher of {topic}")

    def reports(self) -> dict[str, Any]:
        """Stops the nodes."""
        for process in self.reporters.values():
            process.stop()
        paths = {name: self.folder / f"{name}.json" for name in self.reporters}
        return {name: json.loads(path.read_text()) for name, path in paths.items()}
