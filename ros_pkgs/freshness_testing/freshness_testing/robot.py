"""A set of processes in a ROS domain of their own, and a client that watches them.

    with Robot() as robot:
        robot.coordinator(robot.file(system))
        robot.stage("preloaded", "imu")
        robot.next_jobs("imu", 3, lambda job: job.gated)

Leaving the block stops every process, and prints their logs if an exception is the cause.
"""

import itertools
import json
import os
import signal
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from .client import PATIENCE
from .observer import Observer
from .process import Process
from .programs import PRELOADED, STAGE, executable, ros_arguments
from .shared_memory import remove_half_made_ports

AnyRobot = TypeVar("AnyRobot", bound="Robot")

_domains = itertools.count(os.getpid())


def figures_of(command: Process) -> Any:
    """What a `freshness` command that has ended printed as JSON."""
    assert command.returncode == 0, command.output()
    return json.loads(command.output()[command.output().index("{\n") :])


class Robot(Observer):
    def __init__(self) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="freshness-")
        self.folder = Path(self._folder.name)
        domain = 20 + next(_domains) % 80
        os.environ["ROS_LOG_DIR"] = str(self.folder / "log")
        self.environment = {**os.environ, "ROS_DOMAIN_ID": str(domain)}
        self.processes: list[Process] = []
        super().__init__(domain)

    def __enter__(self: AnyRobot) -> AnyRobot:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        # All are interrupted before any is waited for, so that they end side by side.
        for process in self.processes:
            if not process.has_ended():
                os.killpg(process.pid, signal.SIGINT)
        for process in self.processes:
            process.stop(signal.SIGCONT)
        if failure:
            print(self.logs(), file=sys.stderr)
        remove_half_made_ports()
        self.shut_down()
        self._folder.cleanup()

    def logs(self) -> str:
        return "\n".join(
            f"--- {process.command_line}\n{process.output()[-1500:]}" for process in self.processes
        )

    def describe_state(self) -> str:
        return f"{super().describe_state()}\n{self.logs()}"

    def file(self, text: str, name: str = "system.yaml") -> Path:
        (self.folder / name).write_text(text)
        return self.folder / name

    def start(
        self, *words: object, environment: Mapping[str, str] | None = None, **options: Any
    ) -> Process:
        log = self.folder / f"{len(self.processes)}.log"
        variables = {**self.environment, **(environment or {})}
        process = Process(list(map(str, words)), log, env=variables, **options)
        self.processes.append(process)
        return process

    def run(
        self,
        package: str,
        program: str,
        name: str | None = None,
        prefix: Sequence[object] = (),
        **parameters: object,
    ) -> Process:
        """Starts a node as `ros2 run` would."""
        return self.start(*prefix, executable(package, program), *ros_arguments(name, parameters))

    def coordinator(self, system: Path | str, **parameters: Any) -> Process:
        return self.run(
            "freshness_coordinator", "freshness_coordinator", system=system, **parameters
        )

    def monitor(self, **parameters: Any) -> Process:
        return self.run("freshness_monitor", "freshness_monitor", **parameters)

    def agent(self, **parameters: Any) -> Process:
        return self.run("freshness_preload", "freshness_agent", **parameters)

    def python(
        self,
        script: Path,
        name: str | None = None,
        preloaded: bool = False,
        environment: Mapping[str, str] | None = None,
        prefix: Sequence[object] = (),
        **parameters: object,
    ) -> Process:
        """Starts an rclpy node."""
        preload = PRELOADED if preloaded else ()
        words = [sys.executable, script, *ros_arguments(name, parameters)]
        return self.start(*prefix, *preload, *words, environment=environment)

    def stage(
        self,
        kind: str,
        name: str,
        lock_step: bool = False,
        max_input_wait: str | None = None,
        on_missing_input: str | None = None,
        **parameters: Any,
    ) -> Process:
        """Starts a stage of a pipeline in rclpy. Its kind is `preloaded` or `plain`."""
        if kind not in ("preloaded", "plain"):
            raise ValueError(f"no such kind of stage: {kind}")
        settings = {
            "FRESHNESS_MAX_INPUT_WAIT": max_input_wait,
            "FRESHNESS_ON_MISSING_INPUT": on_missing_input,
        }
        variables = {key: value for key, value in settings.items() if value}
        if lock_step:
            parameters["use_sim_time"] = True
        return self.python(STAGE, name, kind == "preloaded", variables, **parameters)

    def command(self, *arguments: object) -> Process:
        """Runs `freshness` in this domain, while the client goes on spinning."""
        process = self.start("freshness", *arguments)
        self.wait(process.has_ended, "the command's end", 4 * PATIENCE)
        return process

    def figures(self, *arguments: object) -> Any:
        """What a `freshness` command prints as JSON."""
        process = self.command(*arguments, "--format", "json")
        return figures_of(process)

    def learn(self, seconds: float) -> str:
        """The system file that `freshness learn` writes for the nodes that are running."""
        path = self.folder / "learnt.yaml"
        learn = self.command("learn", "--seconds", seconds, "--output", path, "--force")
        assert learn.returncode == 0, learn.output()
        return path.read_text()
