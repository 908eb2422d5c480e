"""The CMU database: the eight-action benchmark subset, or the raw trials."""

import dataclasses
import re
from collections.abc import Iterator
from pathlib import Path, PurePath
from typing import ClassVar

import tensorflow_datasets as tfds

from tfds_builders.base import Assignment, MotionBuilder, configs
from tfds_builders.cmu_motion.trials import Trial
from tfds_builders.layouts import fullest_copy
from tfds_builders.takes import Found, Reader, Take
from zoo_core.errors import InputError, some
from zoo_core.formats import Recording, files, read_amc, read_cmu_benchmark
from zoo_core.formats.amc import stated_rate
from zoo_core.formats.asf import choose_skeleton_file
from zoo_core.formats.benchmark_text import CMU_ACTIONS
from zoo_core.formats.parsing import text

_RATES_FILE = "frame_rates.txt"
_TAKES = {
    f"{split}/{action}/{action}_{number}"
    for action in CMU_ACTIONS
    for split, count in (("train", 5), ("test", 1))
    for number in range(1, count + 1)
}


class CmuMotion(MotionBuilder):
    ABOUT = "The CMU Graphics Lab motion capture database."
    HOMEPAGE = "http://mocap.cs.cmu.edu/"
    CITATION = (
        "The data came from mocap.cs.cmu.edu, a database made with funding from NSF "
        "EIA-0196217. The subset is that of Li, Zhang, Lee and Lee, CVPR 2018."
    )
    TERMS = "Free for all uses."
    MANUAL_DOWNLOAD_INSTRUCTIONS = (
        "For cmu_motion/benchmark, point manual_dir above train/walking/walking_1.txt "
        "and so on. For cmu_motion/raw, point it at allasfamc.zip or above "
        "subjects/01/01.asf and 01_01.amc."
    )
    BUILDER_CONFIGS: ClassVar = [
        *configs(
            benchmark="The eight-action subset: 38 joints at 120 Hz; train and test."
        ),
        tfds.core.BuilderConfig(
            name="raw",
            description="ASF/AMC trials with each subject's own bones, split by subject.",
            version=tfds.core.Version("1.1.0"),
            supported_versions=["1.0.0"],
            release_notes={
                "1.0.0": "Repeated trials leak between the splits, and all are at 120 Hz.",
                "1.1.0": "Each performance once, at the rate of its capture.",
            },
        ),
    ]
    ACCUMULATES = True

    @property
    def _is_raw(self) -> bool:
        return self.builder_config.name == "raw"

    def _reader(self) -> Reader:
        return _read_trial if self._is_raw else _read_take

    def _recovered(
        self, split: str, recording: Recording, dataset: tfds.core.DatasetBuilder
    ) -> Found:
        """A rate that its version did not assume was stated, by the file or the user."""
        if not self._is_raw:
            return super()._recovered(split, recording, dataset)
        rate = recording.motion.frame_rate
        is_first = dataset.version == "1.0.0"
        assumed = 120 if is_first else _trial(recording.name).frame_rate
        facts = {"stated_rate": None if rate == assumed else rate}
        return Found(recording.name, recording.motion, facts)

    def _suffixes(self) -> tuple[str, ...]:
        return (".amc", ".asf", _RATES_FILE) if self._is_raw else (".txt", ".npy")

    def _joint_count(self) -> int | None:
        return None if self._is_raw else 38

    def _source_files(self, root: Path) -> list[Path]:
        loose = files.find(root, self._suffixes())
        if not self._is_raw:
            return fullest_copy(loose, _take) or files.find(
                root, files.ARCHIVE_SUFFIXES
            )
        if any(path.suffix.lower() == ".amc" for path in loose):
            return loose
        return loose + files.find(root, files.ARCHIVE_SUFFIXES)

    def _recordings(self, root: Path, paths: list[Path]) -> Iterator[Assignment]:
        return self._raw(paths) if self._is_raw else self._benchmark(paths)

    def _benchmark(self, paths: list[Path]) -> Iterator[Assignment]:
        missing = set(_TAKES)
        for take in self._takes(paths):
            if take.name in missing:
                missing.remove(take.name)
                split, action, _ = take.name.split("/")
                yield split, Recording(take.name, "unknown", action, self._motion(take))
        if missing:
            names = (
                f"{take.split('/')[0]}/{take.split('/')[2]}" for take in sorted(missing)
            )
            self._notes.append(f"Benchmark files missing: {some(names, 12)}.")

    def _raw(self, paths: list[Path]) -> Iterator[Assignment]:
        takes = self._takes(paths)
        rates = {}
        for take in takes:
            rates.update(take.facts.get("rates", {}))
        takes = [take for take in takes if take.key]
        present = {_trial(take.name) for take in takes}
        seen: dict[str, Take] = {}
        performances: set[Trial] = set()
        repeats, inferred, disputed = [], [], []
        for take in takes:
            name = take.name
            trial = _trial(name)
            if seen.setdefault(name, take) is not take:
                with self._skippable():
                    other = seen[name].file
                    raise InputError(f"{take.file}: trial {name} is also at {other}.")
                continue
            original = trial.original
            if original != trial and (original in present or original in performances):
                repeats.append(name)
                continue
            performances.add(original)
            subject = name.partition("_")[0]
            rate = rates.get(name) or rates.get(subject) or take.facts["stated_rate"]
            if not rate and trial.rate_is_inferred:
                inferred.append(name)
            if not rate and trial.rate_is_disputed:
                disputed.append(name)
            motion = dataclasses.replace(
                self._motion(take), frame_rate=rate or trial.frame_rate
            )
            yield trial.split, Recording(name, subject, f"subject {subject}", motion)
        if repeats:
            self._notes.append(
                f"Left out, as repeats of other trials: {some(repeats)}."
            )
        if inferred:
            self._notes.append(
                f"The frame rates of {some(inferred)} are inferred, and not those of "
                f"CMU's site. {_RATES_FILE} overrides them."
            )
        if disputed:
            self._notes.append(
                f"The frame rates of {some(disputed)} are uncertain: our sources "
                f"disagree between 60 and 120 Hz. {_RATES_FILE} overrides them."
            )


def _read_take(file: files.File, _: list[files.File]) -> Iterator[Found]:
    if name := _take(file.path):
        yield Found(name, read_cmu_benchmark(file))


def _read_trial(file: files.File, skeleton_files: list[files.File]) -> Iterator[Found]:
    if file.path.suffix.lower() != ".amc":
        yield Found(_RATES_FILE, facts={"rates": _read_rates(file)})
        return
    name = file.path.stem
    if not re.fullmatch(r"\d{1,9}_\w+", name):
        raise InputError(f"{file}: CMU trials are named like 05_20.amc.")
    file = file.loaded()
    rate = stated_rate(file)
    asf = choose_skeleton_file(file.path, skeleton_files)
    motion = read_amc(file, rate or _trial(name).frame_rate, asf)
    yield Found(name, motion, {"stated_rate": rate})


def _trial(name: str) -> Trial:
    subject, _, number = name.partition("_")
    return Trial(int(subject), int(number) if number.isdecimal() else 0)


def _take(path: PurePath) -> str:
    name = "/".join([*path.parts[-3:-1], path.stem]).lower()
    return name if name in _TAKES else ""


def _read_rates(file: files.File) -> dict[str, float]:
    """Lines such as "75 60" or "75_01 60": a subject or a trial, and its rate."""
    rates = {}
    for line in text.read_lines(file):
        name, *values = re.split(r"[\s,;]+", line[1])
        (rate,) = text.parse_numbers(file, line, values, 1)
        if rate <= 0:
            text.fail(file, line, "a frame rate must be positive")
        rates[name.zfill(2)] = float(rate)
    return rates
