"""One process, in a process group of its own, with its output in a file."""

import os
import signal
import subprocess
import time
from pathlib import Path
from typing import Any

from .shared_memory import is_opening_a_port

GRACE_SECONDS = 20
TRIES_TO_PAUSE = 20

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
            if how == signal.SIGKILL:
                self._pause_where_death_is_harmless()
            os.killpg(self.pid, how)
            # A process that a test has paused acts on no signal until then.
            os.killpg(self.pid, signal.SIGCONT)
        try:
            return self.wait(GRACE_SECONDS)
        except subprocess.TimeoutExpired:
            os.killpg(self.pid, signal.SIGKILL)
            return self.wait()

    def _pause_where_death_is_harmless(self) -> None:
        for _ in range(TRIES_TO_PAUSE):
            os.kill(self.pid, signal.SIGSTOP)
            change = os.waitid(os.P_PID, self.pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT)
            if not change or change.si_code != os.CLD_STOPPED or not is_opening_a_port(self.pid):
                return
            os.kill(self.pid, signal.SIGCONT)
            time.sleep(0.05)
