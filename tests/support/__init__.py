"""What only the tests share. The rest is in the package `freshness_testing`."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
NODES = ROOT / "tests/nodes"
# How the monitor measures an edge when it has the records of both ends.
EXACT = "from the producer's finish to the consumer's finish"


def in_state(state, text=""):
    """A condition for `robot.edge`: the edge is in this state, with this text in its detail."""
    return lambda edge: edge.state == state and text in edge.detail


def wait_for_jobs(robot, node, count):
    """From now on, of a node that may have no task."""
    batches = robot.batches()
    seen = len(batches)

    def has_enough():
        return sum(len(batch.jobs) for batch in batches[seen:] if batch.node == f"/{node}") >= count

    robot.wait(has_enough, f"{count} jobs of /{node}")
