"""The rqt widget on a real X server, against live nodes."""

import os
import subprocess

import pytest
import rclpy
from freshness_msgs.msg import DeviceStatus, EdgeStatus, Status
from PyQt5 import QtCore, QtGui, QtTest, QtWidgets, sip

from freshness_rqt.history import HistoryView, axis_label
from freshness_rqt.robots import monitored_robots
from freshness_rqt.states import BAD, GOOD, UNKNOWN
from freshness_rqt.widget import FreshnessWidget
from support import ROOT

LEFT_BUTTON = QtCore.Qt.LeftButton


@pytest.fixture(scope="session")
def application():
    read, write = os.pipe()
    command = [
        "Xvfb",
        "-displayfd",
        str(write),
        "-nolisten",
        "tcp",
        "-terminate",
        "-screen",
        "0",
        "1280x720x24",
    ]
    server = subprocess.Popen(command, pass_fds=[write], stderr=subprocess.DEVNULL)
    os.close(write)
    os.environ |= {"DISPLAY": f":{int(os.read(read, 16))}", "QT_QPA_PLATFORM": "xcb"}
    application = QtWidgets.QApplication([])
    yield application
    sip.delete(application)
    server.terminate()
    server.wait()


@pytest.fixture
def widget(robot, application):
    widget = FreshnessWidget(robot.node)
    widget.resize(1200, 600)
    widget.show()
    robot.node.create_timer(0.02, application.processEvents)
    yield widget
    widget.shut_down()
    widget.close()


def column(widget, index):
    model = widget.table.model()
    return [model.index(row, index).data() for row in range(model.rowCount())]


def colours(view):
    image = view.grab().toImage().convertToFormat(QtGui.QImage.Format_RGB32)
    pixels = memoryview(image.constBits().asstring(image.sizeInBytes())).cast("I")
    return {QtGui.QColor(pixel).name() for pixel in set(pixels)}


def colours_at_the_sides(view):
    image = view.grab().toImage()
    sides = [(x, y) for x in (0, 1, image.width() - 1) for y in range(image.height())]
    return {image.pixelColor(x, y).name() for x, y in sides}


def test_the_views_follow_a_live_robot(robot, widget):
    system = (ROOT / "config/aeb.yaml").read_text().replace("max_age: 20ms", "max_age: 10s")
    robot.coordinator(robot.file(system))
    monitor = robot.monitor()
    imu, *_ = (robot.aeb(name) for name in ("imu", "vision", "brake"))
    robot.wait(lambda: column(widget, 1)[1:] == ["fresh"])
    assert column(widget, 0) == ["imu -> brake", "vision -> brake"]

    arrow = widget.graph.arrows["vision -> brake"]
    middle = widget.graph.mapFromScene(arrow.path().pointAtPercent(0.2))
    QtTest.QTest.mouseClick(widget.graph.viewport(), LEFT_BUTTON, pos=middle)
    robot.wait(lambda: widget.history.bound == 10**10 and len(widget.history.ages) > 20)
    assert widget.detail.text().startswith("vision -> brake on /obstacle")
    assert arrow.pen().color() == GOOD
    assert GOOD.name() in colours(widget.history)
    assert [task.name for task, _ in widget.timeline.rows] == ["vision", "brake", "imu"]
    robot.wait(lambda: GOOD.name() in colours(widget.timeline), "a measured job on the timeline")

    imu.stop()
    robot.wait(lambda: column(widget, 1)[0] == "silent")
    assert widget.graph.arrows["imu -> brake"].pen().color() == BAD.darker(150)
    monitor.stop()
    robot.wait(lambda: "Nothing is heard" in widget.summary.text())
    assert arrow.pen().color() == UNKNOWN


def test_a_small_window_shows_the_whole_graph_and_every_caption(robot, widget):
    robot.coordinator(ROOT / "config/aeb.yaml")
    robot.monitor()
    for name in ("imu", "vision", "brake"):
        robot.aeb(name)
    widget.resize(600, 450)
    robot.wait(lambda: widget.history.ages and widget.timeline.rows and widget.graph.width() < 300)
    assert widget.graph.horizontalScrollBar().maximum() == 0
    assert colours_at_the_sides(widget.history) == {"#ffffff"}
    assert colours_at_the_sides(widget.timeline) == {"#ffffff"}


@pytest.mark.parametrize(
    ("age_ns", "label"),
    [(21_340_000, "21.3 ms"), (1_234_000_000, "1230 ms"), (-12_340, "-0.0123 ms")],
)
@pytest.mark.parametrize("font_size", [9, 16])
def test_the_history_has_room_for_the_label_of_any_age(application, age_ns, label, font_size):
    view = HistoryView()
    view.setFont(QtGui.QFont(view.font().family(), font_size))
    view.resize(300, 200)
    view.show_ages([(0, 1_000_000), (10**9, age_ns)], 5_000_000)
    assert axis_label(age_ns) == label
    assert colours_at_the_sides(view) == {"#ffffff"}


def test_two_hundred_edges_sort_by_number_and_names_stay_text(robot, widget):
    names = ["<b>bold</b><img src=x>", *(f"t{index}" for index in range(1, 201))]
    tasks = "".join(f'  "{name}": {{wcet: 1us, period: 10ms}}\n' for name in names)
    edges = "".join(
        f'  - {{from: "{names[index // 4]}", to: {names[index + 1]}, max_age: {index + 1}ms}}\n'
        for index in range(200)
    )
    robot.monitor(system=robot.file(f"version: 1\ncores: 2\ntasks:\n{tasks}edges:\n{edges}"))
    robot.wait(lambda: len(widget.graph.arrows) == 200)
    assert (
        widget.detail.text().startswith("<b>bold</b>")
        and widget.detail.textFormat() == QtCore.Qt.PlainText
    )

    header = widget.table.horizontalHeader()
    bounds = QtCore.QPoint(header.sectionViewportPosition(3) + 20, 8)
    for _ in range(2):
        QtTest.QTest.mouseClick(header.viewport(), LEFT_BUTTON, pos=bounds)
    assert column(widget, 3) == [f"{bound}.00" for bound in range(200, 0, -1)]


def test_named_chains_and_devices_are_shown_and_their_names_stay_text(robot, widget):
    chain = EdgeStatus(name="<b>stop</b>", state=EdgeStatus.STALE, max_age_ns=9, new_ages_ns=[12])
    clock = {"period_ns": 99_759_000, "drift_ppm": -2410.0, "jitter_ns": 1_500_000}
    lidar = DeviceStatus(name="<i>lidar</i>", detail="followed by 2 of 2 tasks", **clock)
    statuses = robot.publisher(Status, "/freshness/status")
    status = Status(edges=[EdgeStatus(name="a -> b")], named_chains=[chain], devices=[lidar])
    robot.node.create_timer(0.05, lambda: statuses.publish(status))
    robot.wait(lambda: column(widget, 0) == ["a -> b", "chain <b>stop</b>"])
    assert column(widget, 1) == ["fresh", "stale"]
    assert widget.summary.text() == "Edges: 1 fresh. Chains: 1 stale"
    assert widget.devices.isVisible() and widget.devices.textFormat() == QtCore.Qt.PlainText
    assert widget.devices.text() == (
        "Device <i>lidar</i> is followed by 2 of 2 tasks. "
        "Its period is 99.759 ms, its drift -2410 ppm, and its jitter 1.50 ms."
    )
    widget.choose("chain <b>stop</b>")
    robot.wait(lambda: widget.history.bound == 9 and widget.history.ages)


def test_one_robot_of_a_fleet_is_chosen_and_nothing_of_another_stays(robot, widget):
    assert not widget.robots.isVisible()
    for name in ("one", "two"):
        statuses = robot.publisher(Status, f"/{name}/freshness/status")
        status = Status(edges=[EdgeStatus(name=f"{name} -> brake", producer=name, consumer="b")])
        robot.node.create_timer(0.1, lambda out=statuses, status=status: out.publish(status))
    robot.wait(lambda: widget.robots.count() == 3 and "list above" in widget.summary.text())
    assert widget.robots.isVisible()

    QtTest.QTest.keyClick(widget.robots, QtCore.Qt.Key_Down)
    robot.wait(lambda: column(widget, 0) == ["one -> brake"])
    QtTest.QTest.keyClick(widget.robots, QtCore.Qt.Key_Down)
    assert (column(widget, 0), widget.detail.text()) == ([], "")
    robot.wait(lambda: column(widget, 0) == ["two -> brake"])


def test_no_robot_is_found_once_a_signal_has_shut_ros_down(robot):
    context = rclpy.Context()
    context.init(args=[], domain_id=robot.context.get_domain_id())
    node = rclpy.create_node("rqt", context=context)
    context.shutdown()
    assert monitored_robots(node) == []
