"""A brake node on simulated time, and the IMU that a test plays for it."""

from sensor_msgs.msg import Imu

from freshness_testing.clock import MS, nanoseconds
from freshness_testing.schedules import schedule_message
from freshness_testing.simulation import Simulation


def schedule(offset=11, identity=1, on_data=False, period=20):
    tasks = {"imu": (20 * MS, 8 * MS, 2 * MS), "brake": (period * MS, offset * MS, MS)}
    message = schedule_message(tasks, [("imu", "brake", "/imu", MS, 5 * MS)], identity)
    if on_data:
        message.tasks[1].trigger, message.tasks[1].trigger_topic = 1, "/imu"
    return message


class Brake:
    def __init__(self, robot, kind):
        self.robot, self.kind = robot, kind

    def start(self, given, also_until=lambda: True, **parameters):
        robot = self.robot
        self.schedules, self.imu = robot.schedule_publisher(), robot.publisher(Imu, "/imu")
        self.outputs, self.time = robot.listen(Imu, "/brake"), Simulation(robot, ["brake"])
        self.process = robot.stage(self.kind, "brake", lock_step=True, inputs="/imu", **parameters)
        if given:
            self.schedules.publish(given)

        def is_ready():
            wanted = given.id if given else 0
            follows = any(batch.schedule_id == wanted for batch in robot.batches())
            return follows and any(output.orientation.y for output in self.outputs)

        def send_once_a_period():
            if self.time.now % (20 * MS) == 0:
                self.send(-1)

        self.time.warm_up(lambda: is_ready() and also_until(), send_once_a_period)
        return self

    def send(self, number):
        message = Imu()
        message.orientation.x = float(number)
        self.imu.publish(message)
        # A message is readable at the next tick.
        self.time.tick(self.time.now + 1)

    def run(self, until, samples=(), step=1):
        """Gives each job's start, and the instant of the sample that it read."""

        def send_if_due():
            now = self.time.now // MS
            if now in samples:
                self.send(now)

        first = self.time.now
        self.time.run(until * MS, step * MS, send_if_due)
        for _ in range(20):
            self.robot.spin(0)
        jobs = [(nanoseconds(output.header.stamp), output.orientation.y) for output in self.outputs]
        jobs = [(start, read) for start, read in jobs if first < start <= until * MS + 1]
        self.outputs.clear()
        assert all(start % MS <= 1 for start, _ in jobs)
        return [(start // MS, read) for start, read in jobs]

    def subscription_jobs(self, *arguments):
        """A subscription's jobs, but for those on the messages of the warm-up."""
        return [job for job in self.run(*arguments) if job[1] > 0]

    def starts(self, *arguments, **options):
        return [start for start, _ in self.run(*arguments, **options)]

    def record(self, release):
        def find():
            return [job for job in self.robot.jobs("brake") if job.release_ns == release * MS]

        return self.robot.wait(find)[-1]

    def has_notice(self, text):
        self.time.tick(self.time.now + 1)
        return any(text in notice for batch in self.robot.batches() for notice in batch.notices)

    def wait_for_notice(self, text):
        self.robot.wait(lambda: self.has_notice(text), text)
