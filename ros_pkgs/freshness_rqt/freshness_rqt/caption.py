"""Text along the foot of a view, in as many lines as its width asks for."""

from .qt import QtCore, QtGui, QtWidgets

Align = QtCore.Qt.AlignmentFlag
FLAGS = int(Align.AlignHCenter | Align.AlignBottom) | int(QtCore.Qt.TextFlag.TextWordWrap)
MARGIN = 3


def _inside(view: QtWidgets.QWidget) -> QtCore.QRect:
    return view.rect().adjusted(MARGIN, 0, -MARGIN, -MARGIN)


def caption_height(view: QtWidgets.QWidget, text: str) -> int:
    return int(view.fontMetrics().boundingRect(_inside(view), FLAGS, text).height()) + 2 * MARGIN


def draw_caption(painter: QtGui.QPainter, view: QtWidgets.QWidget, text: str) -> None:
    painter.drawText(_inside(view), FLAGS, text)
