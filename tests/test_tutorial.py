"""The tutorial's commands work as they are written, and end as it says."""

import re
import shlex

import pytest

from freshness_testing.client import PATIENCE
from support import ROOT

TUTORIAL = (ROOT / "docs/tutorial.md").read_text()


def steps():
    """Each command of a `console` block, and the output that is shown for it."""
    for block in re.findall(r"^```console\n(.*?)^```", TUTORIAL, flags=re.DOTALL | re.MULTILINE):
        for step in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
            command, _, output = step.partition("\n")
            yield command, output


def pattern_of(line):
    """Its words, with any figures. A loaded machine may add a remark before the full stop."""
    return re.sub(r"\d+(\\\.\d+)?", r"[\\d.]+", re.escape(line.strip().removesuffix(".")))


@pytest.mark.quiet
def test_the_tutorial_goes_from_the_audit_to_the_comparison(robot):
    # The tutorial's files are written here, and not into the checkout.
    (robot.folder / "launch").symlink_to(ROOT / "launch")
    robot.file(f'#!/bin/sh\nexec {shlex.quote(str(ROOT / "dev"))} "$@"\n', "dev").chmod(0o755)

    def start(command):
        return robot.start("bash", "-c", f"exec {command}", cwd=robot.folder)

    first_terminal, shell, outputs = None, "", {}
    for command, shown in steps():
        if command.startswith("./dev launch"):
            assert first_terminal is None or first_terminal.stop() == 0
            first_terminal = process = start(command)
            robot.wait(
                lambda p=process: p.output().count("publishing /") == 5, "the rover", 4 * PATIENCE
            )
            if "system:=" in command:
                robot.next_jobs("costmap", 3, lambda job: job.gated)
        elif command.startswith("./dev exec"):
            shell = command
        else:
            process = start(f"{shell} -c {shlex.quote(command)}")
            robot.wait(process.has_ended, command, 4 * PATIENCE)
            assert process.returncode == 0, process.output()
            for line in shown.splitlines()[-3:]:
                assert line.startswith("  on ") or re.search(pattern_of(line), process.output()), (
                    line
                )
            outputs[command.split()[1]] = process.output()

    assert list(outputs) == ["audit", "learn", "compare", "report"]
    assert "scan to wheels takes" in (robot.folder / "audit.html").read_text()
    assert "scanner -> costmap -> controller -> smoother -> base" in outputs["compare"]
