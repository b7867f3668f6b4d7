"""The four views, around one chosen edge or named chain."""

import copy
from collections import Counter
from typing import Any

from freshness_msgs.msg import EdgeStatus, Status
from rclpy.node import Node

from .devices import describe
from .feed import Feed
from .graph import GraphView
from .history import HistoryView
from .qt import QtCore, QtWidgets
from .robots import RobotChooser, monitored_robots
from .states import look
from .table import SORT_ROLE, EdgeTable
from .timeline import TimelineView

REFRESH_MS = 250
SEARCH_MS = 2000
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


def as_row(chain: EdgeStatus) -> EdgeStatus:
    """A named chain is listed among the edges."""
    row = copy.copy(chain)
    row.name = f"chain {chain.name}"
    return row


def count_states(edges: list[EdgeStatus]) -> str:
    counts = Counter(look(edge.state)[0] for edge in edges)
    return ", ".join(f"{count} {state}" for state, count in counts.items()) or "none"


class FreshnessWidget(QtWidgets.QWidget):
    def __init__(self, node: Node) -> None:
        super().__init__()
        self.setObjectName("Freshness")
        self.setWindowTitle("Freshness")
        self._node, self.robots = node, RobotChooser()
        self.feed, self.edges = Feed(node, self.robots.robot()), EdgeTable()
        self.robots.currentIndexChanged.connect(self._robot_chosen)
        self.chosen: str | None = None
        self.summary, self.devices, self.detail = plain_label(), plain_label(), plain_label()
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
        layout.addWidget(self.robots, alignment=QtCore.Qt.AlignmentFlag.AlignLeft)
        layout.addWidget(self.summary)
        layout.addWidget(self.devices)
        layout.addWidget(split(Orientation.Vertical, {above: 300, below: 240}), stretch=1)
        layout.addWidget(self.detail)
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self.refresh)
        self._timer.start(REFRESH_MS)
        self._search_timer = QtCore.QTimer(self)
        self._search_timer.timeout.connect(self.look_for_robots)
        self._search_timer.start(SEARCH_MS)

    def shut_down(self) -> None:
        self._timer.stop()
        self._search_timer.stop()
        self.feed.close()

    def look_for_robots(self) -> None:
        self.robots.offer(monitored_robots(self._node))

    def _robot_chosen(self) -> None:
        """Nothing of the robot before may stay in view, where it would pass for this one's."""
        self.feed.close()
        self.feed, self.chosen = Feed(self._node, self.robots.robot()), None
        self.detail.clear()
        self.history.show_ages([], 0)
        self.timeline.show_rows([])
        self.refresh()

    def choose(self, name: str) -> None:
        row = self.edges.names.index(name)
        self.table.setCurrentIndex(self.sorted.mapFromSource(self.edges.index(row, 0)))

    def _row_chosen(self, index: Any) -> None:
        if index.isValid():
            self.chosen = self.edges.names[self.sorted.mapToSource(index).row()]

    def refresh(self) -> None:
        status, is_live = self.feed.status()
        status = status or Status()
        edges, chains = (
            [row if is_live else as_unobserved(row) for row in rows]
            for rows in (status.edges, map(as_row, status.named_chains))
        )
        self._show_summary(status, edges, chains, is_live)
        rows = edges + chains
        self.edges.show(rows)
        chosen = (row for row in rows if row.name == self.chosen)
        edge = next(chosen, rows[0] if rows else None)
        self.graph.show_edges(edges, edge.name if edge else None)
        if edge:
            topic = f" on {edge.topic}" if edge.topic else ""
            method = f" Measured {edge.method}." if edge.method else ""
            self.detail.setText(
                f"{edge.name}{topic}: {look(edge.state)[0]}, {edge.detail}.{method}"
            )
            self.history.show_ages(self.feed.ages(edge.name), edge.max_age_ns)
            self._show_timeline([edge.producer, edge.consumer])

    def _show_summary(
        self, status: Status, edges: list[EdgeStatus], chains: list[EdgeStatus], is_live: bool
    ) -> None:
        parts = [f"Edges: {count_states(edges)}"]
        if chains:
            parts.append(f"Chains: {count_states(chains)}")
        if status.warning:
            parts.append(f"Warning: {status.warning}")
        silent = f"Nothing is heard on {self.feed.topics}/status: is freshness_monitor running?"
        if self.robots.count() > 1:
            silent += " Other robots are in the list above."
        self.summary.setText(". ".join(parts) if is_live else silent)
        devices = status.devices if is_live else []
        self.devices.setText("\n".join(map(describe, devices)))
        self.devices.setVisible(bool(devices))

    def _show_timeline(self, ends: list[str]) -> None:
        tasks = self.feed.schedule.tasks if self.feed.schedule else []
        shown = sorted(tasks, key=lambda task: task.name not in ends)[: self.timeline.room()]
        self.timeline.show_rows([(task, self.feed.jobs(task.node, task.name)) for task in shown])
