"""How each state looks. The colours stay apart for colour-blind eyes."""

from freshness_msgs.msg import EdgeStatus

from .qt import QtGui

GOOD, DOUBTFUL, BAD, UNKNOWN = map(QtGui.QColor, ["#009e73", "#e69f00", "#d5321e", "#8a8a8a"])
ODD = QtGui.QColor("#b0509a")

_LOOKS = {
    EdgeStatus.FRESH: ("fresh", GOOD),
    EdgeStatus.NEAR_BOUND: ("near its bound", DOUBTFUL),
    EdgeStatus.STALE: ("stale", BAD),
    EdgeStatus.SILENT: ("silent", BAD.darker(150)),
    EdgeStatus.UNOBSERVED: ("unobserved", UNKNOWN),
    EdgeStatus.INVALID_STAMP: ("invalid stamp", ODD),
    EdgeStatus.CLOCK_SKEW: ("clock skew", ODD),
    EdgeStatus.IDLE: ("idle", UNKNOWN),
}


def look(state: int) -> tuple[str, QtGui.QColor]:
    return _LOOKS.get(state, ("unknown", UNKNOWN))
