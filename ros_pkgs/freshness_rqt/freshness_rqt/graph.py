"""The tasks, and the edges between them in the colour of their state."""

from collections import Counter
from collections.abc import Callable
from typing import Any

from freshness_msgs.msg import EdgeStatus

from .qt import QtCore, QtGui, QtWidgets
from .states import look

WIDTH, HEIGHT, COLUMN, ROW = 120, 26, 200, 44
LEAST_LEGIBLE_SCALE = 0.55


def columns(edges: list[EdgeStatus]) -> dict[str, int]:
    """Each task goes to the right of its producers, except along an edge that closes a loop."""
    waiting = {task: set[str]() for edge in edges for task in (edge.producer, edge.consumer)}
    for edge in edges:
        waiting[edge.consumer].add(edge.producer)
    placed: dict[str, int] = {}
    column = 0
    while waiting:
        ready = [task for task, producers in waiting.items() if producers <= placed.keys()]
        for task in ready or [next(iter(waiting))]:
            placed[task] = column
            del waiting[task]
        column += 1
    return placed


def arrow(start: QtCore.QPointF, end: QtCore.QPointF) -> QtGui.QPainterPath:
    pull, path = QtCore.QPointF(45, 0), QtGui.QPainterPath(start)
    path.cubicTo(start + pull, end - pull, end)
    for side in (-4, 4):
        path.moveTo(end + QtCore.QPointF(-8, side))
        path.lineTo(end)
    return path


class GraphView(QtWidgets.QGraphicsView):
    def __init__(self, choose: Callable[[str], None]) -> None:
        super().__init__()
        self.setScene(QtWidgets.QGraphicsScene(self))
        self.setRenderHint(QtGui.QPainter.RenderHint.Antialiasing)
        self.arrows: dict[str, QtWidgets.QGraphicsPathItem] = {}
        self._choose = choose

    def show_edges(self, edges: list[EdgeStatus], chosen: str | None) -> None:
        if [edge.name for edge in edges] != list(self.arrows):
            self._lay_out(edges)
        for edge in edges:
            pen = QtGui.QPen(look(edge.state)[1], 4.5 if edge.name == chosen else 2)
            self.arrows[edge.name].setPen(pen)

    def _lay_out(self, edges: list[EdgeStatus]) -> None:
        scene, palette = self.scene(), self.palette()
        scene.clear()
        filled, boxes = Counter[int](), {}
        for task, column in columns(edges).items():
            box = boxes[task] = QtCore.QRectF(column * COLUMN, filled[column] * ROW, WIDTH, HEIGHT)
            filled[column] += 1
            scene.addRect(box, QtGui.QPen(palette.mid().color()), palette.button()).setZValue(1)
            short = self.fontMetrics().elidedText(
                task, QtCore.Qt.TextElideMode.ElideMiddle, WIDTH - 8
            )
            label = scene.addSimpleText(short)
            label.setBrush(palette.text())
            label.setPos(box.center() - label.boundingRect().center())
            label.setZValue(2)
        half = QtCore.QPointF(WIDTH / 2, 0)
        self.arrows = {
            edge.name: scene.addPath(
                arrow(boxes[edge.producer].center() + half, boxes[edge.consumer].center() - half)
            )
            for edge in edges
        }
        scene.setSceneRect(scene.itemsBoundingRect().adjusted(-10, -10, 10, 10))
        self._fit()

    def _fit(self) -> None:
        """Shrinks the graph to the view while its names can be read, and scrolls beyond that."""
        room, graph = self.maximumViewportSize(), self.sceneRect().adjusted(-2, -2, 2, 2)
        scale = min(1, room.width() / graph.width(), room.height() / graph.height())
        scale = max(scale, LEAST_LEGIBLE_SCALE)
        self.setTransform(QtGui.QTransform.fromScale(scale, scale))

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        self._fit()

    def mousePressEvent(self, event: Any) -> None:
        near = self.items(QtCore.QRect(event.pos() - QtCore.QPoint(4, 4), QtCore.QSize(9, 9)))
        if name := next((name for name, item in self.arrows.items() if item in near), None):
            self._choose(name)
