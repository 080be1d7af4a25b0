"""Run a trial's work in forked child processes, and kill them or cut their link."""

import gc
import math
import os
import select
import shutil
import signal
import statistics
import time
import traceback
from collections import deque
from multiprocessing import Pipe

from lastlook.errors import InstrumentError, LinkError

CUTS = 0.55
"""The chance that an instrument's next interruption is a cut, and not a kill."""
LONGEST_SILENCE = 60.0
"""Seconds without a message after which a child is taken to hang."""
JOURNAL_MAGIC = bytes.fromhex("d9d505f920a163d7")
"""SQLite writes this into a journal just before it changes the database, which makes it hot."""


class Child:
    """One attempt at a trial's work, in a forked process that reports through a pipe."""

    def __init__(self, trial):
        self.trial = trial
        self.report_times = []
        self.finished = self.gone = self._noticed_cut = False
        self.error = None
        """After a failure: whether it was an instrument error, and the traceback."""
        self._reconnected_by = 0
        self._pipe, far_end = Pipe()
        self._pid = os.fork()
        if not self._pid:
            try:
                self._work(far_end)
            finally:
                os._exit(0)
        far_end.close()
        self._pipe.recv()
        self.began = time.monotonic()

    def _work(self, pipe):
        def tell(kind, *details, wait=False):
            pipe.send((kind, details, wait))
            if wait:
                pipe.recv()

        def notice_cut(error, *arguments):
            InstrumentError.__init__(error, *arguments)
            tell("link lost")

        # A copy of the simulator's end of the port would keep the link from being cut.
        gc.freeze()
        os.closerange(3, pipe.fileno())
        os.closerange(pipe.fileno() + 1, 1024)
        LinkError.__init__ = notice_cut
        try:
            tell("began")
            self.trial.work(tell)
            tell("finished")
        except Exception as error:
            tell("failed", isinstance(error, InstrumentError), traceback.format_exc())

    def listen(self, seconds=math.inf, until=lambda: False):
        """Pass the child's messages to the trial for a time, or until a condition holds."""
        end = time.monotonic() + seconds
        while not (self.gone or until()) and (left := end - time.monotonic()) > 0:
            if select.select([self._pipe], [], [], min(left, LONGEST_SILENCE))[0]:
                self._receive()
            elif left > LONGEST_SILENCE:
                self.error = False, f"the child said nothing for {LONGEST_SILENCE:g} s"
                os.kill(self._pid, signal.SIGKILL)

    def _receive(self):
        try:
            kind, details, wait = self._pipe.recv()
            if kind == "finished":
                self.finished = True
            elif kind == "failed":
                self.error = details
            elif kind == "link lost":
                self._noticed_cut = True
            else:
                getattr(self.trial, f"on_{kind}")(*details)
            if kind == "report":
                self.report_times.append(time.monotonic())
            if wait:
                self._pipe.send(None)
        except (EOFError, ConnectionError):
            self.gone = True

    def cut_link(self):
        """Unplug the instrument until the child notices. Return False if it ended before that."""
        self.listen(until=lambda: len(self.report_times) >= self._reconnected_by)
        self._noticed_cut = False
        with self.trial.unplugged():
            self.listen(until=lambda: self._noticed_cut)
        # One reading may still be stored after the cut, so only two prove that the link is back.
        self._reconnected_by = len(self.report_times) + 2
        return self._noticed_cut

    def kill(self):
        """Send SIGKILL, and read the last messages. Return True if the work was under way."""
        os.kill(self._pid, signal.SIGKILL)
        _, status = os.waitpid(self._pid, 0)
        self.listen()
        self._pipe.close()
        if os.WIFSIGNALED(status) and os.WTERMSIG(status) != signal.SIGKILL:
            self.error = False, f"the child died of signal {os.WTERMSIG(status)}"
        return os.WIFSIGNALED(status) and not (self.finished or self.error)


class Moments:
    """Chooses random moments for interruptions, scaled to the speed of the latest children."""

    def __init__(self, chance):
        self._chance = chance
        self._starts, self._gaps = deque([0.01], maxlen=9), deque([0.002], maxlen=49)
        self._has_seen_a_report = False

    def learn(self, child):
        times = child.report_times
        self._has_seen_a_report |= bool(times)
        if not self._has_seen_a_report:
            # The first guess is too short for this machine, so every kill would precede the work.
            self._starts[0] *= 1.2
        self._starts.extend(first - child.began for first in times[:1])
        if len(times) > 1:
            self._gaps.append((times[-1] - times[0]) / (len(times) - 1))

    def wait(self, child):
        """Wait for a random count of reports, and then for a random part of the next steps."""
        more = self._chance.choice(child.trial.reports_between)
        wanted = len(child.report_times) + more
        child.listen(until=lambda: len(child.report_times) >= wanted)
        span = 2 * statistics.median(self._gaps) if wanted else statistics.median(self._starts)
        child.listen(self._chance.uniform(0, 1.1 * span))


def _journal(job):
    return job.with_name(f"{job.name}-journal")


def _journal_state(job):
    journal = _journal(job)
    return (journal.stat().st_mtime_ns, journal.read_bytes()) if journal.exists() else None


def _copy_of(job):
    """Copy a job with its journal, so that the next child still has to recover the original."""
    copy = job.with_name("copy.job")
    for source, target in ((job, copy), (_journal(job), _journal(copy))):
        target.unlink(missing_ok=True)
        if source.exists():
            shutil.copyfile(source, target)
    return copy


def run_trial(trial, moments, chance, tally, wanted):
    """Interrupt and resume a trial until its work ends, and audit the job after every child.

    Counts go into ``tally``. Once it has ``wanted`` interruptions, the work is left to finish.
    Returns the findings of the first audit that has any, as pairs of a kind and a description.
    """

    def more_wanted():
        return tally["kills"] + tally["cuts"] < wanted

    while True:
        journal_before, cuts_before = _journal_state(trial.job), tally["cuts"]
        child = Child(trial)
        try:
            while trial.simulator and more_wanted() and not child.gone and chance.random() < CUTS:
                moments.wait(child)
                tally["cuts"] += child.cut_link()
            if more_wanted():
                moments.wait(child)
            else:
                child.listen()
        finally:
            killed = child.kill()
        moments.learn(child)
        tally["kills"] += killed
        if killed and (journal := _journal_state(trial.job)) not in (None, journal_before):
            tally["in a transaction"] += 1
            tally["hot journal"] += journal[1].startswith(JOURNAL_MAGIC)
        # A cut while connecting or switching off ends the command, and the crew resumes it.
        if child.error and not (tally["cuts"] > cuts_before and child.error[0]):
            return [("wrong", child.error[1])]
        try:
            findings = list(trial.audit(_copy_of(trial.job), child.finished))
        except Exception as error:
            findings = [("wrong", f"the job cannot be read: {error!r}")]
        if findings or child.finished:
            return findings
