"""Part of freshness.launch.xml: it wraps the user's own launch file."""

from launch import LaunchDescription
from launch.actions import OpaqueFunction

from freshness_launch.wrap import wrap


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription([OpaqueFunction(function=wrap)])
