"""Reading a source in pieces that can run side by side, and that outlast a kill."""

import collections
import contextlib
import dataclasses
import hashlib
import itertools
import json
import math
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import joblib

from tfds_builders import progress
from tfds_builders.takes import Reader, Store, Take
from zoo_core.errors import InputError
from zoo_core.formats import files

_ASF = ".asf"  # An AMC file cannot be read without the one beside it.
_SHARE_BYTES = 16 << 20
_MOST_SHARES = 64
_PARALLEL_BYTES = 16 << 20  # Less is read sooner than workers can start.


class Job(NamedTuple):
    """A loose file, a whole tar archive, or every n-th file of a zip archive.

    Attributes:
        path: The file or the archive.
        stamp: Changes when what the job reads does.
        size: Its bytes on disk.
        share, shares: It reads the files whose number, modulo `shares`, is `share`.
        skeleton_files: The ASF files beside a loose file.
    """

    path: Path
    stamp: str
    size: int
    share: int
    shares: int
    skeleton_files: list[Path]


@dataclasses.dataclass
class Outcome:
    """What a job found in its `source`, and a message for each file that was bad."""

    stamp: str
    source: str
    takes: list[Take]
    faults: list[str]

    @classmethod
    def from_json(cls, entry: dict[str, Any]) -> "Outcome":
        takes = [Take(**take) for take in entry["takes"]]
        return cls(entry["stamp"], entry["source"], takes, entry["faults"])


def state_of(path: Path) -> tuple[str, int, int] | None:
    """A file's name, size and time. None for a link to nothing."""
    with contextlib.suppress(FileNotFoundError):
        stat = path.stat()
        return os.path.normpath(path), stat.st_size, stat.st_mtime_ns
    return None


def plan(paths: list[Path]) -> list[Job]:
    """The jobs that read these files and archives. They do not depend on the cores."""
    skeleton_files = collections.defaultdict(list)
    for path in paths:
        if path.suffix.lower() == _ASF:
            skeleton_files[path.parent].append(path)
    jobs = []
    for path in paths:
        if path.suffix.lower() == _ASF:
            continue
        beside = skeleton_files[path.parent] if path.suffix.lower() == ".amc" else []
        states = [state_of(each) for each in (path, *beside)]
        size = states[0][1] if states[0] else 0
        shares = 1
        if path.suffix.lower() == ".zip":
            shares = min(math.ceil(size / _SHARE_BYTES), _MOST_SHARES) or 1
        for share in range(shares):
            state = ascii((str(path), states, share, shares))
            stamp = hashlib.sha256(state.encode()).hexdigest()[:32]
            jobs.append(Job(path, stamp, size // shares, share, shares, beside))
    return jobs


class Workers:
    """Runs jobs on the cores of this process, and keeps their outcomes in `folder`."""

    def __init__(self, folder: Path, reader: Reader, suffixes: tuple[str, ...]) -> None:
        self.store = Store(folder / "motions")
        self._folder = folder
        self._reader = reader
        self._suffixes = suffixes

    def run(
        self, jobs: list[Job], meanwhile: Callable[[], None] = lambda: None
    ) -> dict[str, Outcome]:
        """The outcomes by stamp. This process calls `meanwhile` as the workers read."""
        outcomes = {job.stamp: done for job in jobs if (done := self._finished(job))}
        # The largest go first, so that no core is left alone with one at the end.
        due = [job for job in jobs if job.stamp not in outcomes]
        due.sort(key=lambda job: -job.size)
        size = sum(job.size for job in due)
        cores = joblib.cpu_count() if size >= _PARALLEL_BYTES else 1
        pool = joblib.Parallel(
            min(cores, len(due) + 1),
            return_as="generator_unordered",
            idle_worker_timeout=5,  # They must not linger through a training run.
        )
        sizes = {job.stamp: job.size for job in due}
        with progress.shown(self._folder, sizes) as finish:
            results = pool(joblib.delayed(self._read)(job) for job in due)
            with contextlib.closing(results):
                meanwhile()
                for outcome in results:
                    outcomes[outcome.stamp] = outcome
                    finish(outcome.stamp)
        return outcomes

    def _finished(self, job: Job) -> Outcome | None:
        """What an earlier, interrupted preparation left of it."""
        try:
            entry = json.loads(self._record(job).read_bytes())
        except (
            FileNotFoundError,
            ValueError,
        ):  # It was killed before or while writing.
            return None
        outcome = Outcome.from_json(entry)
        return outcome if self.store.has(outcome.takes) else None

    def _record(self, job: Job) -> Path:
        return self._folder / f"{job.stamp}.json"

    def _read(self, job: Job) -> Outcome:
        outcome = Outcome(job.stamp, str(job.path), [], [])

        @contextlib.contextmanager
        def noting_faults() -> Iterator[None]:
            try:
                yield
            except InputError as error:
                outcome.faults.append(str(error))

        with noting_faults():
            for file, skeleton_files in self._files(job):
                with noting_faults():
                    for found in self._reader(file, skeleton_files):
                        outcome.takes.append(self.store.add(found, str(file)))
        # A fault, such as a lack of permission, may pass while the file stays the same.
        if not outcome.faults:
            self._record(job).write_text(json.dumps(dataclasses.asdict(outcome)))
        return outcome

    def _files(self, job: Job) -> Iterator[tuple[files.File, list[files.File]]]:
        """The job's files, each with the ASF files that may be its own."""
        report = progress.reporter(self._folder, job.stamp)
        members: Iterable[files.File] = files.members(job.path, self._suffixes, report)
        beside = [files.as_file(path).loaded() for path in job.skeleton_files]
        damage = None
        with contextlib.ExitStack() as stack:
            if _ASF in self._suffixes and job.path.suffix.lower() == ".zip":
                beside = [file.loaded() for file in files.members(job.path, (_ASF,))]
            elif _ASF in self._suffixes and files.is_archive(job.path):
                # A tar is decompressed only once, yet its ASF file may come last.
                spool = stack.enter_context(tempfile.TemporaryFile(dir=self._folder))
                copies = []
                try:
                    for file in members:
                        copies.append(file.spooled(spool))
                except InputError as error:
                    damage = error
                members = copies
                beside = [file for file in copies if file.path.suffix.lower() == _ASF]
            for file in itertools.islice(members, job.share, None, job.shares):
                if file.path.suffix.lower() != _ASF:
                    yield file, beside
        if damage:
            raise damage
