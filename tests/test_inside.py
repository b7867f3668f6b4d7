"""Job records show how data passes inside a process. The robots are in nodes/inside.cpp and .py."""

import subprocess
import sys

from freshness_msgs.msg import Access, Callback, Endpoint, JobRecord, Sample, TaskInput

from freshness_testing.clock import MS
from freshness_testing.programs import PRELOADED
from freshness_testing.schedules import schedule_message
from support.native import commands, start_python_robot

COMMAND = "/cmd_vel"
LISTENER = "/transform_listener_impl_"


def recorded(robot, node, topic):
    """The jobs so far of a node's callback, known by a topic that it takes or publishes."""
    found = []
    for batch in robot.batches():
        if batch.node.startswith(node):
            names = {each.name for each in batch.callbacks if topic in (each.topic, *each.outputs)}
            found += [job for job in batch.jobs if job.task in names]
    return found


def some(robot, node, topic, condition=lambda job: True, count=8):
    """Waits until so many of its observed jobs meet a condition, and gives all those."""

    def find():
        jobs = [
            job for job in recorded(robot, node, topic) if job.observation == JobRecord.OBSERVED
        ]
        jobs = [job for job in jobs if condition(job)]
        return jobs if len(jobs) >= count else None

    return robot.wait(find, f"{count} such jobs of {node} with {topic}")


def samples(job, topic):
    return [sample for sample in job.inputs if sample.topic == topic]


def accesses(job):
    return {(access.object, access.kind) for access in job.accesses}


def kinds(robot, node):
    """Of the callbacks in each header that a node has sent."""
    return [{each.kind for each in b.callbacks} for b in robot.batches() if b.node == node]


def test_jobs_list_the_locks_that_they_share_and_no_others(robot, inside):
    robot.batches()
    robot.start(*PRELOADED, inside, "locks")
    stores = some(robot, "/mapper", "/scan", lambda job: job.accesses)
    loops = some(robot, "/mapper", "/map_updates", lambda job: len(job.accesses) == 2)
    controls = some(robot, "/controller", COMMAND, lambda job: job.accesses)
    ((scan_mutex, _),), ((map_mutex, _),) = accesses(stores[-1]), accesses(controls[-1])
    assert accesses(loops[-1]) == {(scan_mutex, Access.LOCK), (map_mutex, Access.LOCK)}
    for job in controls:
        assert accesses(job) == {(map_mutex, Access.READ_LOCK)}
        (published,) = job.publishes_ns
        assert job.system_start_ns <= job.accesses[0].at_ns <= published <= job.system_finish_ns
    assert len({batch.process for batch in robot.batches()} - {0}) == 1


def test_a_job_waits_for_one_that_feeds_it_through_memory_from_another_node(robot, inside):
    """Both are released at once, so only the wait puts the controller after the mapper."""
    plan = schedule_message({"mapper": (50 * MS, 0, MS), "controller": (50 * MS, 0, MS)}, [])
    mapper, controller = plan.tasks
    mapper.kind, mapper.outputs = mapper.LOOP, ["/map_updates"]
    controller.inputs = [TaskInput(producer="mapper", via=TaskInput.MEMORY, awaited=True)]
    robot.schedule_publisher().publish(plan)
    robot.start(*PRELOADED, inside, "locks")

    def follows_the_mapper(job):
        fed = [each for each in robot.jobs("mapper") if each.release_ns == job.release_ns]
        return job.gated and fed and fed[0].finish_ns <= job.start_ns and not job.inputs

    robot.next_jobs("controller", 10, follows_the_mapper)


def test_a_lookup_lists_each_link_that_moves_and_its_result_stays_in_place(robot, inside):
    robot.batches()
    process = robot.start(*PRELOADED, inside, "tf")

    def has_old_correction(job):
        ahead = [sample for sample in job.inputs if sample.source == Sample.TF_AHEAD]
        return ahead and job.system_start_ns - ahead[0].published_ns > 200 * MS

    for job in some(robot, "/controller", COMMAND, has_old_correction):
        links = {tuple(sample.frames): sample for sample in job.inputs}
        assert len(job.inputs) == 2 and set(links) == {("map", "odom"), ("odom", "base")}
        odometry = links["odom", "base"]
        assert (odometry.topic, odometry.source, odometry.needed_ns) == ("/tf", Sample.TF, 0)
        assert odometry.publisher != links["map", "odom"].publisher
    assert not any(job.inputs for job in recorded(robot, "/localiser", "/tf"))
    assert not process.has_ended()


def test_a_sleep_until_a_transform_has_come_is_a_wait(robot, inside):
    robot.batches()
    robot.start(*PRELOADED, inside, "tf_wait")
    for job in some(robot, "/controller", "/scan", lambda job: job.awaited_ns)[2:]:
        (tf,) = samples(job, "/tf")
        assert 10 * MS <= job.tf_poll_ns <= job.awaited_ns <= job.finish_ns - job.start_ns
        assert tf.source == Sample.TF and 0 < tf.needed_ns <= tf.published_ns


def test_a_message_that_waits_for_a_transform_has_its_job_when_it_is_let_through(robot, inside):
    robot.batches()
    robot.start(*PRELOADED, inside, "filter")
    passed = some(robot, "/mapper", "/scan", lambda job: job.accesses)
    timers = some(robot, "/mapper", COMMAND, lambda job: job.accesses and job.inputs)
    for job in passed:
        (scan,), (tf,) = samples(job, "/scan"), samples(job, "/tf")
        assert scan.published_ns <= scan.received_ns < job.system_finish_ns
        assert 0 < tf.needed_ns <= tf.published_ns < job.system_finish_ns
        assert accesses(job) == accesses(timers[0])
    some(robot, "/mapper", "/scan", lambda job: job.start_ns - job.inputs[0].received_ns > 20 * MS)
    assert not any(job.accesses for job in recorded(robot, LISTENER, "/tf"))

    ends = {
        job.inputs[0].published_ns: job.finish_ns for job in recorded(robot, "/mapper", "/scan")
    }
    assert len(ends) > len(recorded(robot, "/mapper", "/scan")) - 2, "a scan has one job"
    for job in timers:
        (scan,) = job.inputs
        assert ends.get(scan.published_ns, 0) <= job.start_ns


def test_a_workers_job_starts_when_a_callback_wakes_it(robot, inside):
    robot.batches()
    robot.start(*PRELOADED, inside, "worker")
    works = some(robot, "/planner", COMMAND)
    callbacks = some(robot, "/planner", "/scan", lambda job: job.accesses)
    notifies = {(job.accesses[0].object, job.accesses[0].at_ns): job for job in callbacks}
    for job in works[2:-2]:
        (wake,) = job.accesses
        callback = notifies[wake.object, wake.at_ns]
        assert (callback.accesses[0].kind, wake.kind) == (Access.NOTIFY, Access.WAKE)
        assert wake.at_ns <= job.system_start_ns <= job.publishes_ns[0] - 19 * MS
        assert not job.inputs
    assert kinds(robot, "/planner")[-1] == {Callback.CALLBACK, Callback.WORKER}


def test_a_worker_that_looked_like_a_loop_during_a_backlog_is_found_when_it_waits(robot, inside):
    robot.batches()
    robot.start(*PRELOADED, inside, "backlog")
    some(robot, "/planner", COMMAND, lambda job: Access.WAKE in {a.kind for a in job.accesses})
    assert any(Callback.FREE_LOOP in each for each in kinds(robot, "/planner"))
    assert kinds(robot, "/planner")[-1] == {Callback.CALLBACK, Callback.WORKER}


def test_a_loop_for_each_goal_is_gated_at_once_and_after_an_overrun(robot, inside):
    plan = schedule_message({"controller": (50 * MS, 7 * MS, MS)}, [])
    (task,) = plan.tasks
    task.kind, task.outputs, task.intermittent = task.LOOP, [COMMAND], True
    robot.schedule_publisher().publish(plan)
    robot.start(*PRELOADED, inside, "goals")

    def has_a_whole_goal():
        goals = {}
        for job in robot.jobs("controller"):
            goals.setdefault(job.thread, []).append(job)
        return any(len(jobs) == 15 and jobs[-1].gated for jobs in goals.values())

    robot.wait(has_a_whole_goal, "all of a goal's cycles but the first")
    robot.wait(lambda: Callback.RATE_LOOP not in kinds(robot, "/controller")[-1], "an idle node")
    assert not any(batch.notices for batch in robot.batches())


def test_a_job_reads_what_a_helper_node_has_stored(robot):
    robot.batches()
    base = start_python_robot(robot, "helper")
    for job in some(robot, "/controller", COMMAND, lambda job: job.inputs):
        (sample,) = job.inputs
        assert (sample.topic, sample.source) == ("/range", Sample.STORED)
    robot.wait(lambda: commands(base), "a command at the base")


def test_a_job_that_blocks_on_a_service_lists_the_reply(robot):
    robot.batches()
    start_python_robot(robot, "service")
    for job in some(robot, "/controller", COMMAND, lambda job: job.publishes_ns):
        (reply,) = job.inputs
        assert (reply.topic, reply.source) == ("/get_estimate", Sample.SERVICE)
        assert job.system_start_ns < reply.published_ns < job.publishes_ns[0]
        assert 0 < job.awaited_ns < job.finish_ns - job.start_ns and not job.accesses

    def endpoints():
        batches = [batch for batch in robot.batches() if batch.node == "/estimator"]
        return {(each.name, each.kind, each.message_type) for b in batches for each in b.endpoints}

    expected = {
        ("/get_estimate", Endpoint.SERVICE, ""),
        ("/range", Endpoint.SUBSCRIPTION, "std_msgs/msg/Int64"),
    }
    robot.wait(lambda: expected <= endpoints(), "the estimator's endpoints")
    assert not any(name == "/rosout" for name, *_ in endpoints())


def test_a_reply_that_nobody_waits_for_wakes_a_worker(robot):
    robot.batches()
    start_python_robot(robot, "service_async")
    works = some(robot, "/controller", COMMAND)
    everything = [job for batch in robot.batches() for job in batch.jobs]
    asks = {job.accesses[0].at_ns: job for job in everything if job.accesses and job not in works}
    for job in works[2:]:
        (wake,), (reply,) = job.accesses, job.inputs
        ask = asks[wake.at_ns]
        assert (wake.kind, accesses(ask)) == (Access.WAKE, {(wake.object, Access.NOTIFY)})
        assert ask.observation == JobRecord.OBSERVED and reply.source == Sample.SERVICE
        assert wake.at_ns < reply.published_ns < job.system_start_ns <= job.publishes_ns[0] - 2 * MS


def test_jobs_that_overlap_each_list_their_own_message_and_publish(robot):
    robot.batches()
    start_python_robot(robot, "overlap")
    jobs = some(robot, "/controller", "/range", count=12)
    assert len({job.inputs[0].published_ns for job in jobs}) == len(jobs)
    for job in jobs:
        (published,) = job.publishes_ns
        assert job.inputs[0].received_ns <= job.system_start_ns <= published - 75 * MS
    some(robot, "/controller", "/range", lambda job: job.blocked_ns, count=1)


def test_a_timer_that_stays_cancelled_leaves_the_header_until_it_is_reset(robot):
    robot.batches()
    start_python_robot(robot, "goals")

    def is_listed():
        batches = [batch for batch in robot.batches() if batch.node == "/controller"]
        return any(each.period_ns == 50 * MS for b in batches[-1:] for each in b.callbacks)

    for wanted in (True, False, True):
        robot.wait(lambda wanted=wanted: is_listed() == wanted, "the next header")


def test_locks_and_condition_variables_work_as_ever_in_a_process_with_no_node():
    program = (
        "import threading as t; s = t.Thread(target=sum, args=[range(10**6)]); s.start(); s.join()"
    )
    command = ["env", "LD_PRELOAD=libfreshness_preload.so", sys.executable, "-c", program]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (ended.returncode, ended.stderr) == (0, "")
