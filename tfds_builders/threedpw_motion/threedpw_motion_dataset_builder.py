"""3D Poses in the Wild, with its official splits."""

from collections.abc import Iterator
from pathlib import Path, PurePath

from tfds_builders.base import SPLITS, Assignment, MotionBuilder, configs
from tfds_builders.layouts import fullest_copy
from zoo_core.formats import Recording, files, read_3dpw
from zoo_core.geometry import SKELETONS


class ThreedpwMotion(MotionBuilder):
    """One example per person in a sequence. Its `action` is the scene."""

    ABOUT = "3D Poses in the Wild: SMPL poses of people filmed outdoors."
    HOMEPAGE = "https://virtualhumans.mpi-inf.mpg.de/3DPW/"
    CITATION = (
        "von Marcard, Henschel, Black, Rosenhahn and Pons-Moll. Recovering Accurate 3D "
        "Human Pose in The Wild Using IMUs and a Moving Camera. ECCV 2018."
    )
    TERMS = "Non-commercial research only."
    MANUAL_DOWNLOAD_INSTRUCTIONS = (
        "Point manual_dir at sequenceFiles.zip, or above its train, validation and "
        "test folders of .pkl files."
    )
    BUILDER_CONFIGS = configs(
        default="24 joints at 30 Hz, with each person's own bones.",
        hri="22 joints at 60 Hz on AMASS's skeleton, to test models trained there.",
    )

    @property
    def _is_hri(self) -> bool:
        return self.builder_config.name == "hri"

    def _suffixes(self) -> tuple[str, ...]:
        return (".pkl",)

    def _joint_count(self) -> int:
        return 22 if self._is_hri else 24

    def _source_files(self, root: Path) -> list[Path]:
        loose = fullest_copy(files.find(root, self._suffixes()), _sequence)
        return loose or files.find(root, files.ARCHIVE_SUFFIXES)

    def _recordings(self, root: Path, paths: list[Path]) -> Iterator[Assignment]:
        missing = set(SPLITS)
        for file in self._files(paths):
            if not (name := _sequence(file.path)):
                continue
            split, sequence = name.split("/")
            with self._skippable():
                for person, motion in enumerate(read_3dpw(file, at_60_hz=self._is_hri)):
                    if self._is_hri:
                        motion = motion.on(SKELETONS["smplh_body"])
                    subject, scene = f"{sequence}/{person}", sequence.split("_")[0]
                    missing.discard(split)
                    yield split, Recording(subject, subject, scene, motion)
        self._notes += [f"The split '{split}' is missing." for split in sorted(missing)]


def _sequence(path: PurePath) -> str:
    split = path.parent.name.lower()
    return f"{split}/{path.stem}" if split in SPLITS else ""
