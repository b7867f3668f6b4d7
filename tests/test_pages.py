"""The pages of `freshness audit` and `freshness report`, in a real browser."""

import json
import random
import shutil

import pytest
from playwright.sync_api import sync_playwright

from freshness_testing.bags import headerless, write_bag
from freshness_testing.made_up_jobs import COMPUTE, TRANSPORT, WAITING, job_records
from freshness_testing.programs import freshness

LAPTOP, PHONE = 1280, 375
MARKUP = '<img src=x onerror="document.title=1"></title><script>alert(1)</script>&amp;'

# For each task: its box, its texts' boxes, and the size of its letters on the screen.
TASKS = """tasks => tasks.map(task => ({
    box: task.querySelector('rect').getBoundingClientRect().toJSON(),
    texts: [...task.querySelectorAll('text')].map(text => text.getBoundingClientRect().toJSON()),
    letters: 12 * task.getScreenCTM().a,
}))"""
# Points along each arrow, on the screen.
POINTS = """arrows => arrows.map(arrow => {
    const points = [];
    for (let along = 0; along < arrow.getTotalLength(); along += 4) {
        const {x, y} = arrow.getPointAtLength(along).matrixTransform(arrow.getScreenCTM());
        points.push([x, y]);
    }
    return points;
})"""


@pytest.fixture(scope="module")
def browser():
    quiet = ["--disable-background-networking", "--disable-component-update"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)


@pytest.fixture(params=[LAPTOP, PHONE])
def show(browser, request):
    """Opens a page. It must ask for nothing else, and must be no wider than the screen."""
    page = browser.new_page(viewport={"width": request.param, "height": 700})
    requests = []
    page.on("request", lambda request: requests.append(request.url))

    def show(path):
        page.goto(path.as_uri())
        assert requests == [path.as_uri()]
        assert page.evaluate("document.documentElement.scrollWidth") <= request.param
        return page

    yield show
    page.close()


def report(tmp_path, names, edges):
    tasks = {name: {"wcet": "200us", "period": "100ms"} for name in names}
    edges = [{"from": names[a], "to": names[b], "max_age": "1s"} for a, b in edges]
    system = {"version": 1, "cores": 8, "tasks": tasks, "edges": edges}
    (tmp_path / "robot.yaml").write_text(json.dumps(system))
    ended = freshness("report", "robot.yaml", "--first", cwd=tmp_path)
    assert ended.returncode == 0, ended.stderr
    return tmp_path / "robot.html"


def is_inside(x, y, box, margin=0):
    return (
        box["left"] + margin < x < box["right"] - margin
        and box["top"] + margin < y < box["bottom"] - margin
    )


def test_an_audit_opens_with_its_verdict_and_a_bar_that_is_to_scale(tmp_path, show):
    bag = write_bag(tmp_path / "drive", job_records(10**18, 50))
    assert freshness("audit", "--bag", bag, "--output", tmp_path / "audit.html").returncode == 0
    page = show(tmp_path / "audit.html")
    verdict = "scan to wheels takes 68 ms, of which 58 is waiting; gated, about 10."
    assert page.inner_text("body").startswith(verdict)

    bar = page.locator(".bar").first.bounding_box()
    assert bar["y"] + bar["height"] < 700, "it is on the first screen"
    parts = {"compute": COMPUTE, "transport": TRANSPORT, "waiting": WAITING}
    for kind, nanoseconds in parts.items():
        width = sum(piece.bounding_box()["width"] for piece in page.locator(f".bar .{kind}").all())
        assert width / bar["width"] == pytest.approx(nanoseconds / sum(parts.values()), abs=0.005)
    assert page.locator(".task").count() == 3


def tangle():
    chance = random.Random(1)
    edges = {(chance.randrange(max(0, to - 14), to), to) for to in [*range(1, 50)] * 2}
    return [*sorted(edges), (49, 0)]


SHAPES = {
    "tangle": tangle(),
    "funnel": [(sensor, 49) for sensor in range(49)],
    "layers": [
        (task, task // 10 * 10 + 10 + task * step % 10)
        for task in range(40)
        for step in (1, 3)
        if step == 1 or task % 5
    ],
    "line": [(task, task + 1) for task in range(49)],
    "pairs": [(task, task + 25) for task in range(25)],
}


@pytest.mark.parametrize("shape", SHAPES)
def test_a_graph_of_50_tasks_is_readable(tmp_path, show, shape):
    names = [f"perception/lidar_{task}/filter" if task % 3 else f"t{task}" for task in range(50)]
    page = show(report(tmp_path, names, SHAPES[shape]))
    assert page.inner_text("body").startswith("The schedule guarantees every bound.")
    assert page.locator(".bar").count() > 0

    tasks = page.eval_on_selector_all(".task", TASKS)
    boxes = [task["box"] for task in tasks]
    assert len(tasks) == 50 and min(task["letters"] for task in tasks) >= 10
    for task in tasks:
        corners = [
            (text[x], text[y])
            for text in task["texts"]
            for x, y in [("left", "top"), ("right", "bottom")]
        ]
        assert all(is_inside(x, y, task["box"]) for x, y in corners), "a label fits its box"
        for side in ("left", "right"):
            x, y = task["box"][side], task["box"]["top"] + 5
            assert not any(is_inside(x, y, other) for other in boxes), "boxes overlap"

    arrows = page.eval_on_selector_all(".arrow", POINTS)
    assert len(arrows) == len(SHAPES[shape]) and all(arrows)
    points = [point for arrow in arrows for point in arrow]
    assert not any(is_inside(x, y, box, margin=1) for x, y in points for box in boxes)
    if page.viewport_size["width"] == LAPTOP:
        assert all(box["left"] >= 0 and box["right"] <= LAPTOP for box in boxes), "it is clipped"
    else:
        for task in page.locator(".task").all()[::7]:
            task.scroll_into_view_if_needed()
            assert -1 <= task.bounding_box()["x"] < PHONE - 40, "it can be scrolled to"


@pytest.mark.parametrize("command", ["audit", "report"])
def test_names_stay_text(tmp_path, show, command):
    if command == "audit":
        bag, path = write_bag(tmp_path / "<i>", [headerless(1, MARKUP)]), tmp_path / "audit.html"
        assert freshness("audit", "--bag", bag, "--output", path).returncode == 0
    else:
        path = report(tmp_path, [MARKUP, "brake"], [(0, 1)])
    page = show(path)
    assert MARKUP in page.inner_text("body")
    assert page.locator("img, script").count() == 0 and page.title().startswith("Freshness: ")


def test_an_audit_replaces_only_a_page_and_loses_no_findings(tmp_path):
    bag = write_bag(tmp_path / "drive", job_records(10**18, 50))
    (notes := tmp_path / "notes.html").write_text("my notes")
    assert freshness("audit", "--bag", bag, "--output", notes).returncode == 2
    assert notes.read_text() == "my notes"
    unwritable = freshness("audit", "--bag", bag, "--output", tmp_path / "absent/audit.html")
    assert unwritable.returncode == 2 and "takes 68 ms" in unwritable.stdout
    assert freshness("audit", "--bag", bag, "--output", "-").stdout.endswith("</html>\n")
