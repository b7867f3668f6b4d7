"""The four views, around one chosen edge."""

import copy
from collections import Counter
from typing import Any

from freshness_msgs.msg import EdgeStatus
from rclpy.node import Node

from .feed import Feed
from .graph import GraphView
from .history import HistoryView
from .qt import QtCore, QtWidgets
from .states import look
from .table import SORT_ROLE, EdgeTable
from .timeline import TimelineView

REFRESH_MS = 250
Orientation = QtCore.Qt.Orientation


def plain_label() -> QtWidgets.QLabel:
    label = QtWidgets.QLabel()
    label.setTextFormat(QtCore.Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    return label


def split(orientation: Any, parts: dict[QtWidgets.QWidget, int]) -> QtWidgets.QSplitter:
    splitter = QtWidgets.QSplitter(orientation)
    for part in parts:
        splitter.addWidget(part)
    splitter.setSizes(list(parts.values()))
    return splitter


def as_unobserved(edge: EdgeStatus) -> EdgeStatus:
    edge = copy.copy(edge)
    edge.state, edge.detail = EdgeStatus.UNOBSERVED, "the monitor has stopped"
    return edge


class FreshnessWidget(QtWidgets.QWidget):
    def __init__(self, node: Node) -> None:
        super().__init__()
        self.setObjectName("Freshness")
        self.setWindowTitle("Freshness")
        self.feed, self.edges = Feed(node), EdgeTable()
        self.chosen: str | None = None
        self.summary, self.detail = plain_label(), plain_label()
        self.graph, self.history, self.timeline = (
            GraphView(self.choose),
            HistoryView(),
            TimelineView(),
        )

        self.sorted = QtCore.QSortFilterProxyModel(self)
        self.sorted.setSourceModel(self.edges)
        self.sorted.setSortRole(SORT_ROLE)
        self.table = QtWidgets.QTableView()
        self.table.setModel(self.sorted)
        self.table.setSortingEnabled(True)
        self.table.sortByColumn(0, QtCore.Qt.SortOrder.AscendingOrder)
        self.table.setSelectionBehavior(QtWidgets.QAbstractItemView.SelectionBehavior.SelectRows)
        self.table.setSelectionMode(QtWidgets.QAbstractItemView.SelectionMode.SingleSelection)
        self.table.setEditTriggers(QtWidgets.QAbstractItemView.EditTrigger.NoEditTriggers)
        self.table.verticalHeader().hide()
        self.table.horizontalHeader().setStretchLastSection(True)
        for column, width in enumerate([150, 125, 65, 60, 55, 60, 55, 55]):
            self.table.setColumnWidth(column, width)
        self.table.selectionModel().currentRowChanged.connect(self._row_chosen)

        above = split(Orientation.Horizontal, {self.graph: 400, self.table: 760})
        below = split(Orientation.Horizontal, {self.history: 500, self.timeline: 660})
        layout = QtWidgets.QVBoxLayout(self)
        layout.addWidget(self.summary)
        layout.addWidget(split(Orientation.Vertical, {above: 300, below: 240}), stretch=1)
        layout.addWidget(self.detail)
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self.refresh)
        self._timer.start(REFRESH_MS)

    def shut_down(self) -> None:
        self._timer.stop()
        self.feed.close()

    def choose(self, name: str) -> None:
        row = self.edges.names.index(name)
        self.table.setCurrentIndex(self.sorted.mapFromSource(self.edges.index(row, 0)))

    def _row_chosen(self, index: Any) -> None:
        if index.isValid():
            self.chosen = self.edges.names[self.sorted.mapToSource(index).row()]

    def refresh(self) -> None:
        status, is_live = self.feed.status()
        edges = (
            [edge if is_live else as_unobserved(edge) for edge in status.edges] if status else []
        )
        counts = Counter(look(edge.state)[0] for edge in edges)
        states = ", ".join(f"{count} {state}" for state, count in counts.items())
        warning = f". Warning: {status.warning}" if status and status.warning else ""
        silent = "Nothing is heard on /freshness/status: is freshness_monitor running?"
        self.summary.setText(f"Edges: {states or 'none'}{warning}" if is_live else silent)
        self.edges.show(edges)
        chosen = (edge for edge in edges if edge.name == self.chosen)
        edge = next(chosen, edges[0] if edges else None)
        self.graph.show_edges(edges, edge.name if edge else None)
        if edge:
            method = f" Measured {edge.method}." if edge.method else ""
            self.detail.setText(
                f"{edge.name} on {edge.topic}: {look(edge.state)[0]}, {edge.detail}.{method}"
            )
            self.history.show_ages(self.feed.ages(edge.name), edge.max_age_ns)
            self._show_timeline([edge.producer, edge.consumer])

    def _show_timeline(self, ends: list[str]) -> None:
        tasks = self.feed.schedule.tasks if self.feed.schedule else []
        shown = sorted(tasks, key=lambda task: task.name not in ends)[: self.timeline.room()]
        self.timeline.show_rows([(task, self.feed.jobs(task.node, task.name)) for task in shown])
