"""Procedural gaits that need no download."""

from collections.abc import Iterator
from pathlib import Path

from tfds_builders.base import Assignment, MotionBuilder
from zoo_core.formats import Recording
from zoo_core.gaits import GAITS, generate

_SUBJECTS = {"train": range(8), "validation": range(8, 10), "test": range(10, 12)}


class SyntheticMotion(MotionBuilder):
    """Generated gaits for tests and the demo. Their scores say nothing about real motion."""

    ABOUT = (
        "Synthetic gaits on the Human3.6M skeleton at 50 Hz, for tests and the demo."
    )
    TERMS = "MIT."
    SYNTHETIC = True

    def _joint_count(self) -> int:
        return 32

    def _source_files(self, root: Path) -> list[Path]:
        return []

    def _recordings(self, root: Path, paths: list[Path]) -> Iterator[Assignment]:
        for split, numbers in _SUBJECTS.items():
            for number in numbers:
                subject = f"synthetic_{number}"
                for gait in GAITS:
                    motion = generate(gait, seconds=8, seed=number)
                    yield split, Recording(f"{subject}/{gait}", subject, gait, motion)
