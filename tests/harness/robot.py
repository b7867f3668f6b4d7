"""A set of processes in a ROS domain of their own."""

import itertools
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from freshness_msgs.msg import JobRecords, Schedule, Slot, Status, TaskInput, TaskSchedule
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_srvs.srv import SetBool, Trigger

ROOT = Path(__file__).resolve().parents[2]
NODES = ROOT / "tests/nodes"
MS = 1_000_000
EXACT = "from the producer's finish to the consumer's finish"
LATCHED = QoSProfile(depth=8, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# Only a fault makes a test wait this long.
PATIENCE = float(os.environ.get("TEST_PATIENCE", 60))
ASK_AGAIN_AFTER = 5

_domains = itertools.count(os.getpid())

# A shell's background job ignores SIGINT, and every process that it starts would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


def executable(package, name):
    prefixes = os.environ["AMENT_PREFIX_PATH"].split(":")
    return next(it for p in prefixes if (it := Path(p, "lib", package, name)).exists())


def freshness(*arguments, **options):
    command = ["freshness", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, **options)


def ros_arguments(name, parameters):
    words = ["--ros-args", "-r", f"__node:={name}"] if name else ["--ros-args"]
    for key, value in parameters.items():
        words += ["-p", f"{key}:={json.dumps(str(value) if isinstance(value, Path) else value)}"]
    return words


def schedule_message(tasks, edges=(), identity=1, awaited=True):
    """A hand-made schedule. Tasks map a name to (period, offset, wcet), in nanoseconds, and
    edges are (producer, consumer, topic, latency, bound)."""
    message = Schedule(version=1, id=identity, gating=True)
    for name, (period, offset, wcet) in tasks.items():
        slot = Slot(offset_ns=offset, deadline_ns=offset + period)
        task = TaskSchedule(name=name, node=f"/{name}", gated=True, period_ns=period, slots=[slot])
        task.wcet_ns = wcet
        for producer, consumer, topic, latency, bound in edges:
            if consumer == name:
                given = TaskInput(producer=producer, topic=topic, awaited=awaited, max_age_ns=bound)
                given.latency_ns, given.settle_ns = latency, tasks[producer][2] + latency
                task.inputs.append(given)
        message.tasks.append(task)
    return message


class Process(subprocess.Popen):
    def __init__(self, words, log, **options):
        self.log = log
        with log.open("w") as output:
            super().__init__(words, stdout=output, stderr=output, start_new_session=True, **options)

    def output(self):
        return self.log.read_text(errors="replace")

    def cpu_seconds(self):
        ticks = Path(f"/proc/{self.pid}/stat").read_text().split()[13:15]
        return sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")

    def footprint(self):
        """Its own resident memory in kB, and its open descriptors."""
        folder = Path("/proc", str(self.pid))
        memory = (folder / "status").read_text().split("RssAnon:")[1].split()[0]
        return int(memory), len(list((folder / "fd").iterdir()))

    def stop(self, how=signal.SIGINT):
        """Signals its process group, as a terminal would, and gives its exit status."""
        try:
            for sent in (how, signal.SIGCONT) if self.poll() is None else ():
                os.killpg(self.pid, sent)
            return self.wait(20)
        except subprocess.TimeoutExpired:
            os.killpg(self.pid, signal.SIGKILL)
            return self.wait()


class Robot:
    def __init__(self):
        self._folder = tempfile.TemporaryDirectory(prefix="freshness-")
        self.folder = Path(self._folder.name)
        domain = 20 + next(_domains) % 80
        self.environment = {
            **os.environ,
            "ROS_DOMAIN_ID": str(domain),
            "ROS_LOG_DIR": str(self.folder / "log"),
        }
        os.environ["ROS_LOG_DIR"] = self.environment["ROS_LOG_DIR"]
        self.processes = []
        self.context = rclpy.Context()
        rclpy.init(context=self.context, domain_id=domain, args=[])
        self.node = rclpy.create_node("client", context=self.context, enable_rosout=False)
        self.executor = SingleThreadedExecutor(context=self.context)
        self.executor.add_node(self.node)
        self._heard = {}

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        for process in self.processes:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGINT)
        for process in self.processes:
            process.stop(signal.SIGCONT)
        if failure:
            print(self.logs(), file=sys.stderr)
        self.executor.shutdown()
        self.node.destroy_node()
        self.context.try_shutdown()
        self._folder.cleanup()

    def logs(self):
        return "\n".join(f"--- {' '.join(it.args)}\n{it.output()[-1500:]}" for it in self.processes)

    def file(self, text, name="system.yaml"):
        (self.folder / name).write_text(text)
        return self.folder / name

    def start(self, *words, environment=(), **options):
        log = self.folder / f"{len(self.processes)}.log"
        variables = {**self.environment, **dict(environment)}
        self.processes.append(Process(list(map(str, words)), log, env=variables, **options))
        return self.processes[-1]

    def run(self, package, program, name=None, prefix=(), **parameters):
        return self.start(*prefix, executable(package, program), *ros_arguments(name, parameters))

    def coordinator(self, system, **parameters):
        return self.run(
            "freshness_coordinator", "freshness_coordinator", system=system, **parameters
        )

    def monitor(self, **parameters):
        return self.run("freshness_monitor", "freshness_monitor", **parameters)

    def aeb(self, name, **parameters):
        return self.run("freshness_aeb", name, **parameters)

    def python(self, script, name=None, hooked=False, environment=(), prefix=(), **parameters):
        hooks = ["freshness", "run", "--"] if hooked else []
        words = [sys.executable, NODES / script, *ros_arguments(name, parameters)]
        return self.start(*prefix, *hooks, *words, environment=environment)

    def stage(self, kind, name, lock_step=False, patience=None, on_missing=None, **parameters):
        """A pipeline stage: on the Rust `executor`, or in rclpy, `preloaded` or `plain`."""
        if kind == "executor":
            own = {
                "lock_step": lock_step,
                "max_input_wait": patience,
                "on_missing_input": on_missing,
            }
            parameters |= {f"freshness.{key}": value for key, value in own.items() if value}
            return self.run("freshness_aeb", "stage", name, **parameters)
        own = {"FRESHNESS_MAX_INPUT_WAIT": patience, "FRESHNESS_ON_MISSING_INPUT": on_missing}
        variables = {key: value for key, value in own.items() if value}
        if lock_step:
            parameters["use_sim_time"] = True
        return self.python("stage.py", name, kind == "preloaded", variables, **parameters)

    def command(self, *arguments):
        """Runs `freshness` in this domain, while the client goes on spinning."""
        process = self.start("freshness", *arguments)
        self.wait(lambda: process.poll() is not None, "the command's end", 4 * PATIENCE)
        return process

    def spin(self, seconds=0.02):
        self.executor.spin_once(timeout_sec=seconds)

    def spin_for(self, seconds):
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            self.spin()

    def wait(self, condition, what="a condition", patience=PATIENCE):
        end = time.monotonic() + patience
        while not (result := condition()):
            if time.monotonic() > end:
                known = [
                    self._heard.get(it, [])[-1:] for it in ("/freshness/status", "/diagnostics")
                ]
                raise TimeoutError(f"gave up waiting for {what}\n{known}\n{self.logs()}")
            self.spin()
        return result

    def another_node(self, name):
        return rclpy.create_node(name, context=self.context, enable_rosout=False)

    def subscribers(self, topic):
        """So far as the client has discovered them."""
        return [it.node_name for it in self.node.get_subscriptions_info_by_topic(topic)]

    def listen(self, kind, topic, qos=1000):
        """A list that fills with a topic's messages while the client spins."""
        if topic not in self._heard:
            self._heard[topic] = []
            self.node.create_subscription(kind, topic, self._heard[topic].append, qos)
        return self._heard[topic]

    def publisher(self, kind, topic, qos=100):
        return self.node.create_publisher(kind, topic, qos)

    def schedule_publisher(self):
        return self.publisher(Schedule, "/freshness/schedule", LATCHED)

    def schedules(self):
        return self.listen(Schedule, "/freshness/schedule", LATCHED)

    def batches(self):
        return self.listen(JobRecords, "/freshness/jobs")

    def jobs(self, task):
        return [job for batch in self.batches() for job in batch.jobs if job.task == task]

    def next_jobs(self, task, count, condition=lambda job: True):
        """Waits for so many jobs in a row, from now on, that meet a condition."""
        seen = len(self.jobs(task))

        def latest():
            jobs = self.jobs(task)[seen:][-count:]
            return len(jobs) == count and all(map(condition, jobs)) and jobs

        return self.wait(latest, f"{count} jobs of {task}")

    def status(self, condition=lambda status: True):
        """Waits for a status, from now on, that meets a condition."""
        heard = self.listen(Status, "/freshness/status", 1)
        heard.clear()
        return self.wait(lambda: heard and condition(heard[-1]) and heard[-1], "a status")

    def edge(self, name, condition=lambda edge: True):
        def find(status):
            return next((it for it in status.edges if it.name == name and condition(it)), None)

        return find(self.status(find))

    def diagnostic(self, subject, text="", level=None):
        """Waits for a diagnostic status, from now on, with this text in its message."""
        heard = self.listen(DiagnosticArray, "/diagnostics")
        heard.clear()

        def fits(it):
            is_about = it.name == f"freshness: {subject}" and text in it.message
            return is_about and level in (None, it.level)

        def find():
            return next((it for array in heard for it in array.status if fits(it)), None)

        return self.wait(find, f"{subject} to say {text!r}")

    def call(self, service, kind=Trigger, **fields):
        """A service drops its reply to a client that it has not discovered yet, and the client
        cannot tell. So the request is repeated until there is a reply."""
        client = self.node.create_client(kind, service)
        self.wait(client.service_is_ready, service)
        replies, ask_at = [], time.monotonic() + 0.1

        def answered():
            nonlocal ask_at
            reply = next((it for it in replies if it.done()), None)
            if not reply and time.monotonic() > ask_at:
                replies.append(client.call_async(kind.Request(**fields)))
                ask_at = time.monotonic() + ASK_AGAIN_AFTER
            return reply

        reply = self.wait(answered, f"the reply of {service}")
        self.node.destroy_client(client)
        return reply.result()

    def set_gating(self, gating):
        reply = self.call("/freshness/set_gating", SetBool, data=gating)
        assert reply.success, reply.message
