import pytest

from harness import Robot
from harness.native import build_sensor


@pytest.fixture
def robot():
    with Robot() as robot:
        yield robot


@pytest.fixture(scope="session")
def sensor(tmp_path_factory):
    return build_sensor(tmp_path_factory.mktemp("native"))
