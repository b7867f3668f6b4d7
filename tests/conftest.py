import pytest

from freshness_aeb.robot import AebRobot
from freshness_testing.native import build_sensor


@pytest.fixture
def robot():
    with AebRobot() as robot:
        yield robot


@pytest.fixture(scope="session")
def sensor(tmp_path_factory):
    return build_sensor(tmp_path_factory.mktemp("native"))
