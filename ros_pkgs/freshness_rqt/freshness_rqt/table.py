"""The sortable table of edges and named chains."""

from freshness_msgs.msg import EdgeStatus

from .qt import QtCore, QtGui
from .states import look

Role = QtCore.Qt.ItemDataRole
SORT_ROLE = Role.UserRole
HEADINGS = ["edge", "state", "max / E", "E (ms)", "latest", "median", "p99", "max", "stale jobs"]
STATE = HEADINGS.index("state")
# What it is sorted by, and its text.
Cell = tuple[str | float, str]


def cells(edge: EdgeStatus) -> list[Cell]:
    share = edge.maximum_ns / max(edge.max_age_ns, 1)
    ages = [age / 1e6 for age in (edge.latest_ns, edge.median_ns, edge.p99_ns, edge.maximum_ns)]
    bound, is_measured = edge.max_age_ns / 1e6, edge.jobs > 0
    return [
        (edge.name, edge.name),
        (edge.state, look(edge.state)[0]),
        (share, f"{share:.0%}" if is_measured else "-"),
        (bound, f"{bound:.2f}"),
        *((age, f"{age:.2f}" if is_measured else "-") for age in ages),
        (float(edge.violations), f"{edge.violations} of {edge.jobs}"),
    ]


class EdgeTable(QtGui.QStandardItemModel):
    """Qt holds the cells. A model in Python would make each step of sorting and painting wait
    for the interpreter, which ROS's thread shares."""

    def __init__(self) -> None:
        super().__init__(0, len(HEADINGS))
        self.setHorizontalHeaderLabels(HEADINGS)
        self.names: list[str] = []
        self._shown: dict[tuple[int, int], Cell] = {}

    def show(self, edges: list[EdgeStatus]) -> None:
        if (names := [edge.name for edge in edges]) != self.names:
            self.setRowCount(0)
            self.names, self._shown = names, {}
            for _ in edges:
                self.appendRow([QtGui.QStandardItem() for _ in HEADINGS])
        # One signal for all cells, so that the table is sorted only once.
        self.blockSignals(True)
        for row, edge in enumerate(edges):
            for column, cell in enumerate(cells(edge)):
                if self._shown.get((row, column)) != cell:
                    self._shown[row, column], item = cell, self.item(row, column)
                    item.setData(cell[0], SORT_ROLE)
                    item.setText(cell[1])
                    if column == STATE:
                        item.setData(look(edge.state)[1], Role.DecorationRole)
        self.blockSignals(False)
        if edges:
            self.dataChanged.emit(self.index(0, 0), self.index(len(edges) - 1, len(HEADINGS) - 1))
