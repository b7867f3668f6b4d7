"""A cable between two network namespaces: `wire.py SETTINGS PID PID`.

It gives each process's namespace a tap device, and carries frames between them with the delay and
loss that the settings file holds at the time: seconds, and a share of the frames.
"""

import ctypes
import fcntl
import os
import random
import select
import struct
import subprocess
import sys
import time
from collections import deque
from pathlib import Path

TUNSETIFF, IFF_TAP_NO_PI, CLONE_NEWNET = 0x400454CA, 0x1002, 0x40000000
LIFETIME = 600


def plug_into(pid, address):
    with open(f"/proc/{pid}/ns/net") as namespace:
        if ctypes.CDLL(None).setns(namespace.fileno(), CLONE_NEWNET) != 0:
            sys.exit("the namespace cannot be entered")
    tap = os.open("/dev/net/tun", os.O_RDWR)
    fcntl.ioctl(tap, TUNSETIFF, struct.pack("16sH", b"wire", IFF_TAP_NO_PI))
    setup = f"""link set lo up
        address add {address}/24 dev wire
        link set wire up
        route add 224.0.0.0/4 dev wire"""
    subprocess.run(["ip", "-batch", "-"], input=setup, text=True, check=True)
    return tap


def main(settings, *pids):
    taps = [plug_into(pid, f"192.0.2.{number}") for number, pid in enumerate(pids, 1)]
    print("plugged in", flush=True)
    chance, in_flight, end = random.Random(0), deque(), time.monotonic() + LIFETIME
    while time.monotonic() < end:
        timeout = max(0, in_flight[0][0] - time.monotonic()) if in_flight else 1
        for tap in select.select(taps, [], [], timeout)[0]:
            frame = os.read(tap, 65536)
            delay, loss = map(float, Path(settings).read_text().split())
            if chance.random() >= loss:
                in_flight.append((time.monotonic() + delay, taps[tap == taps[0]], frame))
        while in_flight and in_flight[0][0] <= time.monotonic():
            os.write(*in_flight.popleft()[1:])


if __name__ == "__main__":
    main(*sys.argv[1:])
