"""Part of freshness.launch.xml: the user's own launch file, with every argument passed on.

`launch` refuses an include that does not name each required argument, and XML can name only
those that it knows of.
"""

import shlex

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import IncludeLaunchDescription, OpaqueFunction, SetLaunchConfiguration


def own_launch(context: LaunchContext) -> list[Action]:
    known = context.launch_configurations
    step = known.pop("freshness_step")
    arguments = [(name, it) for name, it in known.items() if isinstance(it, str)]
    include = IncludeLaunchDescription(known["freshness_launch"], launch_arguments=arguments)
    if step == "include":
        return [include]
    # If it fails later, `launch` leaves behind the processes that it is just starting.
    include.execute(context)
    words = shlex.join(
        f"{name}:={value}" for name, value in arguments if value and name != "launch"
    )
    return [SetLaunchConfiguration("freshness_arguments", words)]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription([OpaqueFunction(function=own_launch)])
