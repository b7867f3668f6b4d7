"""How long the rqt plugin keeps its user waiting."""

import threading
import time

from PyQt5 import QtCore, QtWidgets

from freshness_rqt.table import HEADINGS
from freshness_rqt.widget import FreshnessWidget
from harness import Robot
from harness.figures import percentile, table

from .monitor import EDGES, start_load

SECONDS, CLICK_EVERY = 15, 0.01


class Clicks(QtCore.QObject):
    """Stands for a user: sends events from another thread, and times them to Qt's."""

    sent = QtCore.pyqtSignal(float)

    def __init__(self):
        super().__init__()
        self.waits = []
        self.sent.connect(self.receive, QtCore.Qt.QueuedConnection)

    def receive(self, due):
        self.waits.append((time.monotonic() - due) * 1000)

    def run(self):
        began = time.monotonic()
        for click in range(int(SECONDS / CLICK_EVERY)):
            due = began + click * CLICK_EVERY
            time.sleep(max(0, due - time.monotonic()))
            self.sent.emit(due)


def waits(application, edges):
    with Robot() as robot:
        widget = FreshnessWidget(robot.node)
        widget.resize(1200, 600)
        widget.show()
        widget.table.sortByColumn(HEADINGS.index("latest"), QtCore.Qt.DescendingOrder)
        start_load(robot, edges, 100, SECONDS + 10)
        robot.wait(lambda: application.processEvents() or len(widget.history.ages) > 100)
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


def responsiveness():
    application = QtWidgets.QApplication(["bench", "-platform", "offscreen"])
    measured = {edges: waits(application, edges) for edges in (2, EDGES)}
    least = percentile(measured[2], 99)
    rows = [
        [edges, percentile(it, 50), percentile(it, 99), max(it), percentile(it, 99) / least]
        for edges, it in measured.items()
    ]
    return table(["edges", "median (ms)", "p99 (ms)", "longest (ms)", "p99 / that of 2"], rows)
