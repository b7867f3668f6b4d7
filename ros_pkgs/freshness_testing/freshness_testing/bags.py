"""Writes rosbag2 recordings with `rosbags`, which shares no code with our reader."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import lz4.frame
import numpy as np
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from .programs import installed

JOB_RECORDS = "freshness_msgs/msg/JobRecords"
# The storage, and the compression: of MCAP's chunks, or rosbag2's own of each file or message.
FORMATS = {
    "mcap": (StoragePlugin.MCAP, CompressionMode.NONE),
    "mcap, zstd": (StoragePlugin.MCAP, CompressionMode.STORAGE),
    "mcap, lz4": (StoragePlugin.MCAP, CompressionMode.STORAGE),
    "mcap, whole file": (StoragePlugin.MCAP, CompressionMode.FILE),
    "sqlite": (StoragePlugin.SQLITE3, CompressionMode.NONE),
    "sqlite, whole file": (StoragePlugin.SQLITE3, CompressionMode.FILE),
    "sqlite, each message": (StoragePlugin.SQLITE3, CompressionMode.MESSAGE),
}


class Message(NamedTuple):
    time: int
    topic: str
    kind: str
    data: bytes


def typestore(definitions: Mapping[str, str] | None = None) -> Any:
    """ROS's types and our job records, as they are installed or else as `definitions` has them."""
    store = get_typestore(Stores.ROS2_JAZZY)
    for name in ("Sample", "Access", "Endpoint", "Callback", "JobRecord", "JobRecords"):
        own = installed("share/freshness_msgs/msg", f"{name}.msg").read_text()
        text = (definitions or {}).get(name, own)
        store.register(get_types_from_msg(text, f"freshness_msgs/msg/{name}"))
    return store


TYPES = typestore()


def stamped(time: int, topic: str, stamp: int, payload: bytes = b"") -> Message:
    """A message with a header, and so many bytes after it."""
    kind, types = "sensor_msgs/msg/CompressedImage", TYPES.types
    header = types["std_msgs/msg/Header"](
        types["builtin_interfaces/msg/Time"](*divmod(stamp, 10**9)), "base_link"
    )
    image = types[kind](header, "jpeg", np.frombuffer(payload, np.uint8))
    return Message(time, topic, kind, bytes(TYPES.serialize_cdr(image, kind)))


def headerless(time: int, topic: str) -> Message:
    kind = "std_msgs/msg/Int64"
    return Message(time, topic, kind, bytes(TYPES.serialize_cdr(TYPES.types[kind](7), kind)))


def write_bag(
    folder: Path, messages: Iterable[Message], style: str = "mcap", types: Any = TYPES
) -> Path:
    storage, compression = FORMATS[style]
    writer: Any = Writer(folder, version=8, storage_plugin=storage)
    writer.set_compression(compression, CompressionFormat.ZSTD)
    connections = {}
    with writer:
        if style == "mcap, lz4":
            # It offers only zstd, but its chunks can take either.
            writer.storage.compression, writer.storage.compressor = "lz4", lz4.frame.compress
        for time, topic, kind, data in messages:
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=types)
            writer.write(connections[topic], time, data)
    return folder


def data_file(folder: Path) -> Path:
    (only,) = (path for path in folder.iterdir() if path.name != "metadata.yaml")
    return only
