"""One edge's latest ages, under its bound."""

from decimal import Decimal
from typing import Any

from .caption import caption_height, draw_caption
from .qt import QtCore, QtGui, QtWidgets
from .states import BAD, GOOD

LEAST_LABEL_WIDTH, GAP, TOP = 54, 5, 10
Align = QtCore.Qt.AlignmentFlag


def axis_label(age_ns: float) -> str:
    """Three significant digits, with no exponent."""
    rounded = Decimal(f"{age_ns / 1e6:.3g}")
    return f"{rounded:f} ms"


class HistoryView(QtWidgets.QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setMinimumSize(240, 110)
        self.ages: list[tuple[int, int]] = []
        self.bound = 0

    def show_ages(self, ages: list[tuple[int, int]], bound: int) -> None:
        self.ages, self.bound = ages, bound
        self.update()

    def paintEvent(self, _: Any) -> None:
        painter = QtGui.QPainter(self)
        painter.fillRect(self.rect(), self.palette().base())
        if not self.ages:
            painter.drawText(self.rect(), Align.AlignCenter, "No age has been measured.")
            return
        (first, _), (last, _) = self.ages[0], self.ages[-1]
        caption = f"The last {(last - first) / 1e9:.1f} s. The dashed line is the bound."
        low = min(0, *(age for _, age in self.ages))
        high = max(1, self.bound * 1.2, *(age for _, age in self.ages))
        labels = {age: axis_label(age) for age in (low, self.bound, high)}
        widths = map(self.fontMetrics().horizontalAdvance, labels.values())
        left = max(LEAST_LABEL_WIDTH, *widths) + 2 * GAP
        area = QtCore.QRectF(self.rect()).adjusted(left, TOP, -10, -caption_height(self, caption))

        def point(finish: int, age: float) -> QtCore.QPointF:
            across = (finish - first) / max(last - first, 1)
            return QtCore.QPointF(
                area.left() + area.width() * across,
                area.bottom() - area.height() * (age - low) / (high - low),
            )

        for age, label in labels.items():
            place = QtCore.QRectF(0, point(first, age).y() - 8, left - GAP, 16)
            if age == self.bound or abs(point(first, age).y() - point(first, self.bound).y()) > 14:
                painter.drawText(place, Align.AlignRight | Align.AlignVCenter, label)
        draw_caption(painter, self, caption)
        painter.setPen(QtGui.QPen(self.palette().text(), 1, QtCore.Qt.PenStyle.DashLine))
        painter.drawLine(point(first, self.bound), point(last, self.bound))
        painter.setPen(QtGui.QPen(GOOD, 1))
        painter.drawPolyline(QtGui.QPolygonF([point(finish, age) for finish, age in self.ages]))
        painter.setPen(QtGui.QPen(BAD, 4))
        stale = [point(finish, age) for finish, age in self.ages if age > self.bound]
        painter.drawPoints(QtGui.QPolygonF(stale))
