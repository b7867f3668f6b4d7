"""The world as SDF: a road, the car and its target."""

from pathlib import Path
from xml.sax.saxutils import escape

from .scenario import Target

CAR_LENGTH, WHEEL_RADIUS = 4.2, 0.32
# For each wheel. It stops the car at about 7.4 m/s², within the tyres' grip.
BRAKE_TORQUE = 950


def shape(geometry: str, colour: str, surface: str = "") -> str:
    material = f"<material><ambient>{colour} 1</ambient><diffuse>{colour} 1</diffuse></material>"
    return f"""<collision name="solid"><geometry>{geometry}</geometry>{surface}</collision>
      <visual name="look"><geometry>{geometry}</geometry>{material}</visual>"""


def inertia(mass: float, x: float, y: float, z: float) -> str:
    moments = f"<ixx>{x}</ixx><iyy>{y}</iyy><izz>{z}</izz>"
    return f"<inertial><mass>{mass}</mass><inertia>{moments}</inertia></inertial>"


def wheel(name: str, x: float, y: float) -> str:
    tyre = f"<cylinder><radius>{WHEEL_RADIUS}</radius><length>0.22</length></cylinder>"
    grip = "<surface><friction><ode><mu>1.1</mu><mu2>1.1</mu2></ode></friction></surface>"
    return f"""
    <link name="{name}"><pose>{x} {y} {WHEEL_RADIUS} -1.5707963267948966 0 0</pose>
      {inertia(20, 0.6, 0.6, 1)}{shape(tyre, "0.05 0.05 0.05", grip)}
    </link>
    <joint name="{name}_axle" type="revolute">
      <parent>chassis</parent><child>{name}</child><axis><xyz>0 0 1</xyz></axis>
    </joint>"""


def world(bridge: Path, speed: float, gap: float, target: Target) -> str:
    """`bridge` is the bridge's socket. The speed is in m/s, and the gap in metres."""
    body = f"<box><size>{CAR_LENGTH} 1.6 0.7</size></box>"
    corners = [(x, y) for x in (1.35, -1.35) for y in (0.92, -0.92)]
    settings = {
        "socket": escape(str(bridge)),
        "speed": speed,
        "target_speed": target.speed,
        "target_deceleration": target.deceleration,
        "car_length": CAR_LENGTH,
        "wheel_radius": WHEEL_RADIUS,
        "brake_torque": BRAKE_TORQUE,
    }
    return f"""<sdf version="1.6"><world name="road">
  <physics type="ode">
    <max_step_size>0.001</max_step_size><real_time_update_rate>0</real_time_update_rate>
    <ode><solver><type>quick</type><iters>100</iters></solver></ode>
  </physics>
  <model name="road"><static>true</static><link name="surface">
    {
        shape(
            "<plane><normal>0 0 1</normal><size>1000 11</size></plane>",
            "0.3 0.3 0.32",
            "<surface><friction><ode><mu>2</mu><mu2>2</mu2></ode></friction></surface>",
        )
    }
  </link></model>
  <model name="car"><allow_auto_disable>false</allow_auto_disable>
    <link name="chassis"><pose>0 0 0.55 0 0 0</pose>
      {inertia(1480, 500, 2300, 2500)}{shape(body, "0.1 0.35 0.8")}
      <sensor name="scanner" type="ray"><pose>{CAR_LENGTH / 2} 0 0 0 0 0</pose>
        <always_on>0</always_on>
        <ray>
          <scan><horizontal><samples>1</samples><min_angle>0</min_angle><max_angle>0</max_angle></horizontal></scan>
          <range><min>0.01</min><max>120</max></range>
        </ray>
      </sensor>
    </link>
    {"".join(wheel(f"wheel{index}", *corner) for index, corner in enumerate(corners))}
  </model>
  <model name="target"><pose>{gap + CAR_LENGTH} {target.side} 0.75 0 0 0</pose>
    <link name="body"><kinematic>true</kinematic><gravity>false</gravity>
      {shape(f"<box><size>{CAR_LENGTH} 1.8 1.3</size></box>", "0.9 0.9 0.88")}
    </link>
  </model>
  <plugin name="vehicle" filename="libfreshness_vehicle.so">
    {"".join(f"<{name}>{value}</{name}>" for name, value in settings.items())}
  </plugin>
</world></sdf>"""
