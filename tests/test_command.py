"""The `freshness` command, on files."""

import json
import os
import pty
import random
import re
import subprocess
from html.parser import HTMLParser

import jsonschema
import pytest
import yaml
from diagnostic_msgs.msg import DiagnosticStatus

from freshness_testing.clock import MS
from freshness_testing.programs import freshness
from support import ROOT

AEB = ROOT / "config/aeb.yaml"


def solve(path, *options):
    return json.loads(freshness("synth", path, "--format", "json", *options).stdout)


def write(folder, text, name="system.yaml"):
    (folder / name).write_text(text)
    return folder / name


@pytest.mark.parametrize(
    ("cores", "method", "ages"),
    [(2, "search", [2, 2]), (1, "search", [2, 4]), (2, "paper", [3, 2]), (1, "paper", [2, 4])],
)
def test_aeb_gives_the_reference_ages(tmp_path, cores, method, ages):
    path = write(tmp_path, AEB.read_text().replace("cores: 2", f"cores: {cores}"))
    assert [edge["worst_age_ns"] / MS for edge in solve(path, "--method", method)["edges"]] == ages


def test_the_exit_status_tells_yes_from_no_from_bad_input(tmp_path):
    good = freshness("synth", write(tmp_path, AEB.read_text().replace(", period: 20ms", "", 1)))
    assert good.returncode == 0 and re.search(r"imu +20ms \(derived\) +8ms", good.stdout)
    none = freshness("synth", write(tmp_path, AEB.read_text().replace("5ms", "1ms")))
    assert none.returncode == 1 and "Checked to work: max_age: 2ms on imu -> brake" in none.stdout
    bad = freshness(
        "synth", write(tmp_path, AEB.read_text().replace("max_age: 5ms", "maxage: 5ms"))
    )
    assert bad.returncode == 2 and "system.yaml:9" in bad.stderr and "`max_age`" in bad.stderr
    for path in (tmp_path / "absent.yaml", tmp_path, "/dev/zero"):
        unread = freshness("synth", path)
        assert unread.returncode == 2 and str(path) in unread.stderr


def test_a_best_effort_exits_with_0_and_marks_what_it_does_not_guarantee(tmp_path):
    path = write(tmp_path, AEB.read_text().replace("5ms", "1ms"))
    assert "--best-effort" in freshness("synth", path).stdout
    text = freshness("synth", path, "--best-effort")
    assert text.returncode == 0 and "It guarantees 1 of 2 bounds" in text.stdout
    assert re.search(r"imu -> brake +2ms +1ms, not guaranteed", text.stdout)
    assert "Not guaranteed:\n  imu -> brake: it may reach 2ms" in text.stdout

    schedule = solve(path, "--best-effort")
    assert [edge.get("guaranteed", True) for edge in schedule["edges"]] == [False, True]
    stored = write(tmp_path, json.dumps(schedule), "schedule.json")
    assert freshness("check", path, stored).returncode == 1
    assert freshness("check", path, stored, "--best-effort").returncode == 0
    page = freshness("report", path, "--best-effort", "--output", "-")
    assert page.returncode == 0 and "imu -> brake: it may reach 2ms" in Page(page.stdout).text


def test_a_named_chain_has_its_usual_and_worst_latency_in_each_format(tmp_path):
    system = """{version: 1, cores: 2,
        tasks: {imu: {bcet: 2ms, typical: 2ms, wcet: 5ms, period: 20ms},
                brake: {wcet: 1ms, trigger: data}},
        edges: [{from: imu, to: brake, max_age: 5ms}],
        chains: [{name: <b>stop, path: [imu, brake], max_age: 9ms}]}"""
    path = write(tmp_path, system)
    row = r"3ms\s*6ms\s*9ms\s*<b>stop: imu -> brake"
    assert re.search(row, freshness("synth", path).stdout)
    assert re.search(row, Page(freshness("report", path, "--output", "-").stdout).text)
    chain = solve(path)["chains"][0]
    assert (chain["usual_latency_ns"], chain["worst_latency_ns"]) == (3 * MS, 6 * MS)


SHARED_THREAD = """{version: 1, cores: 2, tasks: {
    imu: {wcet: 1ms, period: 5ms, node: /n}, map: {wcet: 20ms, period: 100ms, node: /n}}}"""


def test_synth_and_the_coordinator_name_the_node_that_needs_threads(robot):
    path, need = robot.file(SHARED_THREAD), "only if /n runs them on two threads"
    assert need in freshness("synth", path).stdout
    assert solve(path)["needs_threads"] == ["/n"]
    robot.coordinator(path)
    robot.diagnostic("coordinator", need, DiagnosticStatus.WARN)


@pytest.mark.parametrize(
    ("name", "word"), [("preemption", "priorities"), ("per_job_offsets", "uneven_periods")]
)
def test_synth_and_the_coordinator_name_what_the_file_would_have_to_allow(robot, name, word):
    text, key = (ROOT / f"tests/release/systems/{name}.yaml").read_text(), f"allow: [{word}]"
    path = robot.file(text)
    refusal = freshness("synth", path)
    assert refusal.returncode == 1 and f"Checked to work: {key}" in refusal.stdout
    assert f"meet every bound: {key}" in freshness("synth", path, "--best-effort").stdout
    assert freshness("synth", robot.file(f"{text}\n{key}", "allowing.yaml")).returncode == 0

    robot.coordinator(path)
    robot.diagnostic("coordinator", key, DiagnosticStatus.WARN)
    for task in robot.wait(robot.schedules)[-1].tasks:
        assert len(task.slots) == 1 and not task.levels


def test_synth_keeps_the_schedule_that_it_is_to_start_from(tmp_path):
    schedule = solve(AEB)
    for slot in (slot for task in schedule["tasks"] for slot in task["slots"]):
        slot.update(offset_ns=slot["offset_ns"] + 3 * MS, deadline_ns=slot["deadline_ns"] + 3 * MS)
    again = solve(AEB, "--start-from", write(tmp_path, json.dumps(schedule), "schedule.json"))
    assert [task["slots"][0]["offset_ns"] / MS for task in again["tasks"]] == [11, 3, 14]
    for words, cause in [
        ([AEB], str(AEB)),
        ([ROOT / "tests/release/schedules/on_arrival.json"], "has no task of this system file"),
        ([tmp_path / "schedule.json", "--method", "paper"], "always starts from nothing"),
    ]:
        wrong = freshness("synth", AEB, "--start-from", *words)
        assert wrong.returncode == 2 and cause in wrong.stderr


def test_ungated_tasks_are_named_where_they_bring_the_need_for_preemption(tmp_path):
    system = """{version: 1, cores: 1, allow: [priorities], tasks: {
        camera: {wcet: 10ms, period: 30ms, gate: false}, brake: {wcet: 3ms, period: 5ms}}}"""
    assert "not gated (camera)" in freshness("synth", write(tmp_path, system)).stdout
    spare = freshness("synth", write(tmp_path, system.replace("cores: 1", "cores: 2")))
    assert "holds under any scheduler" in spare.stdout


def test_check_accepts_a_stored_schedule_and_refutes_a_changed_one(tmp_path):
    def check(change):
        schedule = solve(AEB)
        change(schedule)
        result = freshness("check", AEB, write(tmp_path, json.dumps(schedule), "schedule.json"))
        return result.returncode, result.stdout + result.stderr

    assert check(lambda _: None)[0] == 0
    status, text = check(lambda schedule: schedule["tasks"][0]["slots"][0].update(offset_ns=0))
    assert status == 1 and "imu -> brake: age may reach 10ms" in text
    status, text = check(lambda schedule: schedule["edges"][0].update(worst_age_ns=1))
    assert status == 1 and "the file claims 1ns" in text
    status, text = check(lambda schedule: schedule["tasks"][0].update(on_arrival=True))
    assert status == 1 and "only a subscription that runs on every sample" in text
    status, text = check(lambda schedule: schedule["tasks"].pop())
    assert status == 2 and "`brake` has no slots" in text


def test_the_schema_has_the_readers_keys_and_accepts_our_files(tmp_path):
    schema = json.loads(freshness("schema").stdout)
    for path in ROOT.glob("config/aeb*.yaml"):
        jsonschema.validate(yaml.safe_load(path.read_text()), schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(yaml.safe_load(AEB.read_text().replace("wcet: 2ms", "wcet: 2")), schema)
    for text, described in [
        ("[]", schema),
        ("{version: 1, cores: 1, tasks: {a: 1}}", schema["definitions"]["task"]),
        (
            "{version: 1, cores: 1, tasks: {a: {wcet: 1ms}}, edges: [1]}",
            schema["definitions"]["edge"],
        ),
    ]:
        hint = freshness("synth", write(tmp_path, text)).stderr.split("its keys are ")[1]
        assert set(hint.strip().split(", ")) == set(described["properties"])


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.attributes, self.text = set(), set(), ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes |= {name for name, _ in attributes}

    def handle_data(self, data):
        self.text += data


def test_a_report_is_self_contained_and_names_stay_text(tmp_path):
    name = '<script>alert(1)</script>" onload="x'
    path = write(
        tmp_path,
        AEB.read_text().replace("vision:", f"'{name}':").replace("from: vision", f"from: '{name}'"),
    )
    page = Page(freshness("report", path, "--output", "-").stdout)
    assert f"{name} -> brake" in page.text and "Logical Execution Time" in page.text
    assert "svg" in page.tags and not page.tags & {"script", "link", "img"}
    assert not page.attributes & {"onload", "src", "href"}


def test_a_report_replaces_only_another_report(tmp_path):
    assert [freshness("report", AEB, cwd=tmp_path).returncode for _ in range(2)] == [0, 0]
    notes = write(tmp_path, "my notes", "notes.html")
    assert freshness("report", AEB, "--output", notes).returncode == 2
    assert notes.read_text() == "my notes"


def simso_responses(cores, tasks, length):
    simso = pytest.importorskip("simso.configuration", reason="SimSo needs Python 3.11 or older")
    configuration = simso.Configuration()
    configuration.duration = length * configuration.cycles_per_ms
    configuration.scheduler_info.clas = "simso.schedulers.EDF"
    for core in range(cores):
        configuration.add_processor(f"cpu{core}", core)
    for index, (wcet, period, offset, due) in enumerate(tasks):
        configuration.add_task(
            f"t{index}",
            index,
            period=period,
            activation_date=offset,
            wcet=wcet,
            deadline=due,
            abort_on_miss=False,
        )
    model = pytest.importorskip("simso.core").Model(configuration)
    model.run_model()
    settled = [
        [job for job in task.jobs if job.end_date and job.activation_date > length / 2]
        for task in model.task_list
    ]
    return [max(job.response_time for job in jobs) for jobs in settled]


def test_the_edf_simulation_agrees_with_simso(tmp_path):
    chance, compared = random.Random(1), 0
    for _ in range(60):
        cores, periods = (
            chance.randint(1, 3),
            [chance.choice([80, 120, 160, 240]) for _ in range(6)],
        )
        # SimSo breaks ties its own way, so no two jobs are released or due together.
        tasks = [
            (
                chance.randint(1, period * cores // 4),
                period,
                8 * chance.randrange(10) + index,
                period - 8,
            )
            for index, period in enumerate(periods)
        ]
        system = {"version": 1, "cores": cores, "tasks": {}}
        schedule = {"version": 1, "tasks": []}
        for index, (wcet, period, offset, due) in enumerate(tasks):
            system["tasks"][f"t{index}"] = {"wcet": f"{wcet}ms", "period": f"{period}ms"}
            slot = {"offset_ns": offset * MS, "deadline_ns": (offset + due) * MS}
            schedule["tasks"].append(
                {"name": f"t{index}", "period_ns": period * MS, "slots": [slot]}
            )
        files = (
            write(tmp_path, json.dumps(system)),
            write(tmp_path, json.dumps(schedule), "schedule.json"),
        )
        ours = json.loads(freshness("check", *files, "--format", "json").stdout)
        theirs = simso_responses(cores, tasks, 480 * 8)
        assert ours["feasible"] == all(
            response <= task[3] for response, task in zip(theirs, tasks, strict=True)
        )
        if ours["feasible"]:
            compared += ours["needs_preemption"]
            responses = [task["worst_response_ns"] / MS for task in ours["tasks"]]
            assert responses == pytest.approx(theirs)
    assert compared > 15


def on_a_terminal(*arguments, **variables):
    ours, theirs = pty.openpty()
    environment = {"PATH": os.environ["PATH"], "TERM": "xterm", **variables}
    subprocess.run(["freshness", *arguments], stdout=theirs, env=environment, check=True)
    os.close(theirs)
    with open(ours, "rb", buffering=0) as terminal:
        return terminal.read(65536).decode()


def test_graph_lists_each_field_and_tells_a_warning_from_a_refusal(tmp_path):
    text = """<launch>
      <node pkg="p" exec="e" name="$(var side)" args="-v" launch-prefix="nice">
        <remap from="a" to="b"/><param name="n" value="1"/><param from="f"/><env name="A" value=""/>
      </node>
      <executable cmd="play bag"/><executable cmd="$(command lsusb)"/>
    </launch>"""
    path = write(tmp_path, text, "robot.launch.xml")
    listed = freshness("graph", path, "side:=left", "--format", "json")
    graph = json.loads(listed.stdout)
    node = {
        "name": "/left",
        "namespace": None,
        "package": "p",
        "executable": "e",
        "container": None,
        "remaps": [["a", "b"]],
        "parameters": [{"name": "n", "value": "1"}, {"file": "f"}],
        "arguments": ["-v"],
        "prefix": ["nice"],
        "environment": {"A": ""},
    }
    assert (graph["nodes"], graph["executables"]) == ([node], [["play", "bag"]])
    (warning,) = graph["unevaluated"]
    assert (listed.returncode, listed.stderr) == (0, f"warning: {warning}\n")

    refused = freshness("graph", path)
    assert (refused.returncode, refused.stdout) == (2, "")
    assert "robot.launch.xml:2" in refused.stderr and "`side` is not set" in refused.stderr


def test_help_version_completions_and_no_color():
    assert "\x1b[" in on_a_terminal("--help")
    plain = on_a_terminal("--help", NO_COLOR="1")
    assert "\x1b" not in plain and "freshness synth robot.yaml" in plain
    assert re.fullmatch(r"freshness \d+\.\d+\.\d+\n", freshness("--version").stdout)
    subprocess.run(
        ["bash", "-n"], input=freshness("completions", "bash").stdout, text=True, check=True
    )
