"""The CMU database: the eight-action benchmark subset, or the raw trials."""

import re
from collections.abc import Iterator
from pathlib import Path, PurePath
from typing import ClassVar

import tensorflow_datasets as tfds

from tfds_builders.base import Assignment, MotionBuilder, configs
from tfds_builders.cmu_motion.trials import Trial
from tfds_builders.layouts import fullest_copy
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

    @property
    def _is_raw(self) -> bool:
        return self.builder_config.name == "raw"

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
        for file in self._files(paths):
            if (take := _take(file.path)) in missing:
                split, action, _ = take.split("/")
                with self._skippable():
                    motion = read_cmu_benchmark(file)
                    missing.remove(take)
                    yield split, Recording(take, "unknown", action, motion)
        if missing:
            names = (
                f"{take.split('/')[0]}/{take.split('/')[2]}" for take in sorted(missing)
            )
            self._notes.append(f"Benchmark files missing: {some(names, 12)}.")

    def _raw(self, paths: list[Path]) -> Iterator[Assignment]:
        skeletons = [file.loaded() for file in self._files(paths, (".asf",))]
        rates = _read_rates(
            [file.loaded() for file in self._files(paths, (_RATES_FILE,))]
        )
        present = {_trial(file.path) for file in self._files(paths, (".amc",))}
        seen: dict[str, files.File] = {}
        performances: set[Trial] = set()
        repeats, inferred = [], []
        for file in self._files(paths, (".amc",)):
            with self._skippable():
                name, trial = file.path.stem, _trial(file.path)
                if trial is None:
                    raise InputError(f"{file}: CMU trials are named like 05_20.amc.")
                if seen.setdefault(name, file) is not file:
                    raise InputError(f"{file}: trial {name} is also at {seen[name]}.")
                original = trial.original
                if original != trial and original in present | performances:
                    repeats.append(name)
                    continue
                subject, file = name.partition("_")[0], file.loaded()
                rate = rates.get(name) or rates.get(subject) or stated_rate(file)
                asf = choose_skeleton_file(file.path, skeletons)
                motion = read_amc(file, rate or trial.frame_rate, asf)
                performances.add(original)
                if not rate and trial.rate_is_inferred:
                    inferred.append(name)
                action = f"subject {subject}"
                yield trial.split, Recording(name, subject, action, motion)
        if repeats:
            self._notes.append(
                f"Left out, as repeats of other trials: {some(repeats)}."
            )
        if inferred:
            self._notes.append(
                f"The frame rates of {some(inferred)} are inferred, and not those of "
                f"CMU's site. {_RATES_FILE} overrides them."
            )


def _trial(path: PurePath) -> Trial | None:
    match = re.fullmatch(r"(\d{1,9})_(\d{1,9}|\w+)", path.stem)
    if match is None:
        return None
    return Trial(int(match[1]), int(match[2]) if match[2].isdecimal() else 0)


def _take(path: PurePath) -> str:
    name = "/".join([*path.parts[-3:-1], path.stem]).lower()
    return name if name in _TAKES else ""


def _read_rates(tables: list[files.File]) -> dict[str, float]:
    """Lines such as "75 60" or "75_01 60": a subject or a trial, and its rate."""
    rates = {}
    for file in tables:
        for line in text.read_lines(file):
            name, *values = re.split(r"[\s,;]+", line[1])
            (rates[name.zfill(2)],) = text.parse_numbers(file, line, values, 1)
            if rates[name.zfill(2)] <= 0:
                text.fail(file, line, "a frame rate must be positive")
    return rates
