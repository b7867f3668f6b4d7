"""One process, in a process group of its own, with its output in a file."""

import os
import signal
import subprocess
from pathlib import Path
from typing import Any

GRACE_SECONDS = 20

# A shell's background job ignores SIGINT, and every process that it starts would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


class Process(subprocess.Popen[bytes]):
    def __init__(self, words: list[str], log: Path, **options: Any) -> None:
        self.command_line, self.log = " ".join(words), log
        with log.open("w") as output:
            super().__init__(words, stdout=output, stderr=output, start_new_session=True, **options)

    def output(self) -> str:
        return self.log.read_text(errors="replace")

    def has_ended(self) -> bool:
        return self.poll() is not None

    def cpu_seconds(self) -> float:
        ticks = Path(f"/proc/{self.pid}/stat").read_text().split()[13:15]
        return sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")

    def footprint(self) -> tuple[int, int]:
        """Its own resident memory in kB, and its open descriptors."""
        folder = Path("/proc", str(self.pid))
        memory = (folder / "status").read_text().split("RssAnon:")[1].split()[0]
        return int(memory), len(list((folder / "fd").iterdir()))

    def stop(self, how: signal.Signals = signal.SIGINT) -> int:
        """Signals its process group, as a terminal would, and gives its exit status."""
        if not self.has_ended():
            os.killpg(self.pid, how)
            # A process that a test has paused acts on no signal until then.
            os.killpg(self.pid, signal.SIGCONT)
        try:
            return self.wait(GRACE_SECONDS)
        except subprocess.TimeoutExpired:
            os.killpg(self.pid, signal.SIGKILL)
            return self.wait()
