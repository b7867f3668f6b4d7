"""One line for each device: its clock, and whether it is followed."""

from freshness_msgs.msg import DeviceStatus


def describe(device: DeviceStatus) -> str:
    clock = (
        f" Its period is {device.period_ns / 1e6:.3f} ms, its drift {device.drift_ppm:+.0f} ppm,"
        f" and its jitter {device.jitter_ns / 1e6:.2f} ms."
    )
    return f"Device {device.name} is {device.detail}.{clock if device.period_ns else ''}"
