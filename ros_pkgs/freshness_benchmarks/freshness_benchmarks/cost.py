"""What one run of a command costs."""

import subprocess
import time


def run(*words: object, status: int = 0) -> tuple[float, float]:
    """The seconds that it took, and its peak memory in MB. It must end with `status`."""
    began = time.perf_counter()
    command = ["/usr/bin/time", "--format=%M", *map(str, words)]
    ended = subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, check=False)
    seconds = time.perf_counter() - began
    if ended.returncode != status:
        raise subprocess.CalledProcessError(ended.returncode, command, stderr=ended.stderr)
    return seconds, int(ended.stderr.split()[-1]) / 1000
