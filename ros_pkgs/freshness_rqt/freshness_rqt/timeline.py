"""The schedule's slots, with the jobs that really ran drawn over them."""

from typing import Any

from freshness_msgs.msg import JobRecord, TaskSchedule

from .caption import caption_height, draw_caption
from .qt import QtCore, QtGui, QtWidgets
from .states import BAD, DOUBTFUL, GOOD

LEFT, ROW = 120, 24
MOST_SLOTS_IN_A_ROW = 200
# A task whose last job is further behind the others' has stopped, and is not waited for.
LIVE_WITHIN_NS = 200_000_000
CAPTION = "{:.4g} ms. Grey: scheduled. Green: ran. Orange: overran. Red: lacked input."
Align = QtCore.Qt.AlignmentFlag
Row = tuple[TaskSchedule, list[JobRecord]]


def releases(task: TaskSchedule, jobs: list[JobRecord], start: int, end: int) -> list[int]:
    if task.follows:
        # They count on a device's clock, so only the jobs tell where they were.
        return [job.release_ns for job in jobs if job.gated and job.release_ns < end]

    def release(job: int) -> int:
        return int(job * task.period_ns + task.slots[job % len(task.slots)].offset_ns)

    first = (start - max(slot.offset_ns for slot in task.slots)) // task.period_ns - 1
    instants = map(release, range(first, first + MOST_SLOTS_IN_A_ROW))
    return [instant for instant in instants if instant < end]


class TimelineView(QtWidgets.QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setMinimumSize(240, 110)
        self.rows: list[Row] = []

    def room(self) -> int:
        longest = CAPTION.format(999.9)
        return max(2, (int(self.height()) - caption_height(self, longest)) // ROW)

    def show_rows(self, rows: list[Row]) -> None:
        self.rows = rows
        self.update()

    def stretch(self) -> tuple[int, int]:
        """The last two whole periods of the chosen edge that every live task has reported."""
        period = max(task.period_ns for task, _ in self.rows[:2])
        latest = [jobs[-1].finish_ns for _, jobs in self.rows if jobs] or [2 * period]
        live = [finish for finish in latest if finish > max(latest) - LIVE_WITHIN_NS]
        end = min(live) // period * period
        return end - 2 * period, end

    def paintEvent(self, _: Any) -> None:
        painter = QtGui.QPainter(self)
        painter.fillRect(self.rect(), self.palette().base())
        if not self.rows:
            painter.drawText(self.rect(), Align.AlignCenter, "No schedule is published.")
            return
        start, end = self.stretch()
        scale = (self.width() - LEFT - 10) / (end - start)

        def bar(begins: int, ends: int, top: float, height: float) -> QtCore.QRectF:
            begins, ends = max(begins, start), min(ends, end)
            width = max(1.5, (ends - begins) * scale) if ends >= begins else 0
            return QtCore.QRectF(LEFT + (begins - start) * scale, top, width, height)

        for index, (task, jobs) in enumerate(self.rows):
            top = 4 + index * ROW
            name = self.fontMetrics().elidedText(
                task.name, QtCore.Qt.TextElideMode.ElideMiddle, LEFT - 10
            )
            painter.drawText(
                QtCore.QRectF(0, top, LEFT - 8, ROW - 4),
                Align.AlignRight | Align.AlignVCenter,
                name,
            )
            for release in releases(task, jobs, start, end) if task.gated else []:
                painter.fillRect(
                    bar(release, release + task.wcet_ns, top, ROW - 4), self.palette().mid()
                )
            for job in jobs:
                overran = job.finish_ns - job.start_ns > task.wcet_ns
                colour = BAD if job.input_missing else DOUBTFUL if overran else GOOD
                painter.fillRect(bar(job.start_ns, job.finish_ns, top + 5, ROW - 14), colour)
        draw_caption(painter, self, CAPTION.format((end - start) / 1e6))
