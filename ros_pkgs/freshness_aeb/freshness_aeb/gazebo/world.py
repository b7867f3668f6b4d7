"""The world as SDF: a road, the car and its target."""

import math
import random
from dataclasses import dataclass
from pathlib import Path
from xml.sax.saxutils import escape

from .cars import LENGTH, WIDTH
from .scenario import KMH, SIZES, Scenario

WHEEL_RADIUS = 0.32
# For each wheel. It stops the car at about 7.4 m/s², within the tyres' grip.
BRAKE_TORQUE = 950
# In metres: how far the LiDAR sees, and how far a parked car is from our side and from its target.
REACH, PARKED_CLEARANCE = 120, 1


@dataclass(frozen=True)
class Layout:
    """How one drive begins. The car's front is at x = 0, in the middle of the lane."""

    scenario: Scenario
    speed: float
    # When the target's script begins, and the LiDAR's first frame, in seconds.
    onset: float
    lidar_phase: float
    seed: int

    @classmethod
    def draw(cls, scenario: Scenario, speed_kmh: float, seed: int) -> "Layout":
        """The same seed gives the same layout under every schedule, and at every speed."""
        car, chance = scenario.car, random.Random(f"layout {seed}")
        onset = car.lead_in + chance.uniform(0, car.period)
        lidar_phase = chance.uniform(0, car.lidar.clock.period / 1e9)
        return cls(scenario, speed_kmh * KMH, onset, lidar_phase, chance.getrandbits(31))

    @property
    def target_back(self) -> float:
        closing = self.speed - self.scenario.target.speed
        return self.scenario.gap(self.speed) + closing * self.onset

    @property
    def parked_centre(self) -> tuple[float, float]:
        """Of the car that hides the target, if one does."""
        side = math.copysign(WIDTH + PARKED_CLEARANCE, self.scenario.target.side)
        return self.target_back - PARKED_CLEARANCE - LENGTH / 2, side


def tags(**values: object) -> str:
    return "".join(f"<{name}>{value}</{name}>" for name, value in values.items())


def box(size: tuple[float, float, float]) -> str:
    return tags(box=tags(size=" ".join(map(str, size))))


def shape(geometry: str, colour: str, friction: float = 1, look: str | None = None) -> str:
    surface = tags(friction=tags(ode=tags(mu=friction, mu2=friction)))
    material = tags(ambient=f"{colour} 1", diffuse=f"{colour} 1")
    return f"""<collision name="solid">{tags(geometry=geometry, surface=surface)}</collision>
      <visual name="look">{tags(geometry=look or geometry, material=material)}</visual>"""


def inertia(mass: float, x: float, y: float, z: float) -> str:
    return tags(inertial=tags(mass=mass, inertia=tags(ixx=x, iyy=y, izz=z)))


def wheel(name: str, x: float, y: float) -> str:
    # A sphere touches the road at one point, and so rolls smoothly in every collision detector.
    solid = tags(sphere=tags(radius=WHEEL_RADIUS))
    look = tags(cylinder=tags(radius=WHEEL_RADIUS, length=0.22))
    return f"""
    <link name="{name}"><pose>{x} {y} {WHEEL_RADIUS} {-math.pi / 2} 0 0</pose>
      {inertia(20, 0.6, 0.6, 1)}{shape(solid, "0.05 0.05 0.05", 1.1, look)}
    </link>
    <joint name="{name}_axle" type="revolute">
      <parent>chassis</parent><child>{name}</child><axis><xyz>0 0 1</xyz></axis>
    </joint>"""


def car(settings: str) -> str:
    corners = [(x, y) for x in (1.35, -1.35) for y in (0.79, -0.79)]
    # The body ends just behind the LiDAR, or every ray would meet it.
    body = box((LENGTH - 0.1, 1.6, 0.7))
    return f"""
  <model name="car"><pose>{-LENGTH / 2} 0 0 0 0 0</pose>
    <link name="chassis"><pose>0 0 0.55 0 0 0</pose>
      {inertia(1480, 500, 2300, 2500)}{shape(body, "0.1 0.35 0.8")}
    </link>{"".join(wheel(f"wheel{index}", *corner) for index, corner in enumerate(corners))}
    <plugin name="freshness::Vehicle" filename="freshness_vehicle">{settings}</plugin>
  </model>"""


def block(name: str, x: float, y: float, size: tuple[float, float, float], colour: str) -> str:
    return f"""
  <model name="{name}"><static>true</static><pose>{x} {y} {size[2] / 2 + 0.1} 0 0 0</pose>
    <link name="body">{shape(box(size), colour)}</link>
  </model>"""


def vehicle_settings(layout: Layout) -> str:
    lidar, target = layout.scenario.car.lidar, layout.scenario.target
    return tags(
        speed=layout.speed,
        length=LENGTH,
        width=WIDTH,
        wheel_radius=WHEEL_RADIUS,
        brake_torque=BRAKE_TORQUE,
        lidar=tags(
            rays=lidar.rays,
            angle_increment=lidar.increment,
            reach=REACH,
            period=lidar.clock.period / 1e9,
            jitter=lidar.clock.jitter / 1e9,
            phase=layout.lidar_phase,
            seed=layout.seed,
        ),
        target=tags(
            length=target.size[0],
            width=target.size[1],
            speed=target.speed,
            deceleration=target.deceleration,
            crossing_speed=target.crossing_kmh * KMH,
            onset=layout.onset,
        ),
    )


def world(layout: Layout, bridge: Path | None = None) -> str:
    """With the bridge's socket, it runs in lock-step. Without, it runs on its own in real time."""
    target = layout.scenario.target
    centre = layout.target_back + target.size[0] / 2
    models = block("target", centre, target.side, target.size, "0.9 0.4 0.1")
    if target.hidden:
        models += block("parked", *layout.parked_centre, SIZES["car"], "0.9 0.9 0.88")
    link = tags(socket=escape(str(bridge))) if bridge else ""
    # Last, since its plugin looks for the target as it loads.
    models += car(link + vehicle_settings(layout))
    road = tags(plane=tags(normal="0 0 1", size="1000 11"))
    for_viewer = """
  <plugin name="gz::sim::systems::SceneBroadcaster" filename="gz-sim-scene-broadcaster-system"/>
  <light name="sun" type="directional"><direction>0.3 0.2 -1</direction></light>"""
    return f"""<sdf version="1.9"><world name="road">
  <physics name="steps" type="dart">
    {tags(max_step_size=0.001, real_time_factor=0 if bridge else 1)}
    <!-- Only this detector casts rays. -->
    <dart><collision_detector>bullet</collision_detector></dart>
  </physics>
  <plugin name="gz::sim::systems::Physics" filename="gz-sim-physics-system"/>
  {"" if bridge else for_viewer}
  <model name="road"><static>true</static>
    <link name="surface">{shape(road, "0.3 0.3 0.32", 2)}</link>
  </model>{models}
</world></sdf>
"""
