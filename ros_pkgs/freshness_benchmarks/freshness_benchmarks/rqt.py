"""How long the rqt plugin keeps its user waiting."""

import threading
import time

from PyQt5 import QtCore, QtWidgets

from freshness_rqt.table import HEADINGS
from freshness_rqt.widget import FreshnessWidget
from freshness_testing.figures import percentile, table
from freshness_testing.robot import Robot

from .monitor import EDGES, start_load

SECONDS, CLICK_EVERY = 15, 0.01


class Clicks(QtCore.QObject):
    """Stands for a user: sends events from another thread, and times them to Qt's."""

    sent = QtCore.pyqtSignal(float)

    def __init__(self) -> None:
        super().__init__()
        self.waits: list[float] = []
        # PyQt5's stubs lack the second argument.
        self.sent.connect(self.receive, QtCore.Qt.ConnectionType.QueuedConnection)  # type: ignore[call-arg]

    def receive(self, due: float) -> None:
        self.waits.append((time.monotonic() - due) * 1000)

    def run(self) -> None:
        began = time.monotonic()
        for click in range(int(SECONDS / CLICK_EVERY)):
            due = began + click * CLICK_EVERY
            time.sleep(max(0, due - time.monotonic()))
            self.sent.emit(due)


def measure_waits(application: QtWidgets.QApplication, edges: int) -> list[float]:
    with Robot() as robot:
        widget = FreshnessWidget(robot.node)
        widget.resize(1200, 600)
        widget.show()
        widget.table.sortByColumn(HEADINGS.index("latest"), QtCore.Qt.SortOrder.DescendingOrder)
        start_load(robot, edges, 100, SECONDS + 10)

        def has_filled() -> bool:
            application.processEvents()
            return len(widget.history.ages) > 100

        robot.wait(has_filled)
        # As in rqt, ROS has a thread of its own.
        clicks = Clicks()
        user = threading.Thread(target=clicks.run)
        ros = threading.Thread(target=robot.spin_for, args=[SECONDS])
        for thread in (user, ros):
            thread.start()
        QtCore.QTimer.singleShot(SECONDS * 1000, application.quit)
        application.exec()
        for thread in (user, ros):
            thread.join()
        assert len(widget.graph.arrows) == edges
        widget.shut_down()
    return clicks.waits


def responsiveness() -> str:
    application = QtWidgets.QApplication(["bench", "-platform", "offscreen"])
    measured = {edges: measure_waits(application, edges) for edges in (2, EDGES)}
    least = percentile(measured[2], 99)
    rows = [
        [
            edges,
            percentile(waits, 50),
            percentile(waits, 99),
            max(waits),
            percentile(waits, 99) / least,
        ]
        for edges, waits in measured.items()
    ]
    return table(["edges", "median (ms)", "p99 (ms)", "longest (ms)", "p99 / that of 2"], rows)
