"""The sortable table of edges."""

from typing import Any

from freshness_msgs.msg import EdgeStatus

from .qt import QtCore, QtGui
from .states import look

Role = QtCore.Qt.ItemDataRole
SORT_ROLE = Role.UserRole
HEADINGS = ["edge", "state", "max / E", "E (ms)", "latest", "median", "p99", "max", "stale jobs"]
STATE, SHARE, STALE = 1, 2, 8


def values(edge: EdgeStatus) -> list[Any]:
    ages = [edge.latest_ns, edge.median_ns, edge.p99_ns, edge.maximum_ns]
    share = edge.maximum_ns / max(edge.max_age_ns, 1)
    return [
        edge.name,
        edge.state,
        share,
        *(it / 1e6 for it in [edge.max_age_ns, *ages]),
        edge.violations,
    ]


def text(edge: EdgeStatus, column: int) -> str:
    value = values(edge)[column]
    if column == STATE:
        return look(value)[0]
    if column == STALE:
        return f"{value} of {edge.jobs}"
    if isinstance(value, str):
        return value
    if edge.jobs == 0 and column != SHARE + 1:
        return "-"
    return f"{value:.0%}" if column == SHARE else f"{value:.2f}"


class EdgeTable(QtCore.QAbstractTableModel):
    def __init__(self) -> None:
        super().__init__()
        self.edges: list[EdgeStatus] = []

    def show(self, edges: list[EdgeStatus]) -> None:
        if [it.name for it in edges] != [it.name for it in self.edges]:
            self.beginResetModel()
            self.edges = edges
            self.endResetModel()
        elif edges:
            self.edges = edges
            self.dataChanged.emit(self.index(0, 1), self.index(len(edges) - 1, len(HEADINGS) - 1))

    def rowCount(self, parent: Any = None) -> int:
        return len(self.edges)

    def columnCount(self, parent: Any = None) -> int:
        return len(HEADINGS)

    def headerData(self, section: int, orientation: Any, role: int = Role.DisplayRole) -> Any:
        is_heading = role == Role.DisplayRole and orientation == QtCore.Qt.Orientation.Horizontal
        return HEADINGS[section] if is_heading else None

    def data(self, index: Any, role: int = Role.DisplayRole) -> Any:
        edge, column = self.edges[index.row()], index.column()
        if role == Role.DisplayRole:
            return text(edge, column)
        if role == SORT_ROLE:
            return values(edge)[column]
        if role == Role.DecorationRole and column == STATE:
            return QtGui.QColor(look(edge.state)[1])
        return None
