import pytest

from freshness_aeb.robot import AebRobot
from freshness_testing.native import build_sensor
from support.native import build_inside


@pytest.fixture
def robot():
    with AebRobot() as robot:
        yield robot


@pytest.fixture(scope="session")
def sensor(tmp_path_factory):
    return build_sensor(tmp_path_factory.mktemp("native"))


@pytest.fixture(scope="session")
def inside(tmp_path_factory):
    return build_inside(tmp_path_factory.mktemp("inside"))
