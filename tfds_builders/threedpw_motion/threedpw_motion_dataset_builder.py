"""3D Poses in the Wild, with its official splits."""

import functools
from collections.abc import Iterator
from pathlib import Path, PurePath

from tfds_builders.base import SPLITS, Assignment, MotionBuilder, configs
from tfds_builders.layouts import fullest_copy
from tfds_builders.takes import Found, Reader
from zoo_core.formats import Recording, files, read_3dpw
from zoo_core.geometry import SKELETONS


class ThreedpwMotion(MotionBuilder):
    """3DPW, with one example for each person in a sequence. The `action` is the scene."""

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
    ACCUMULATES = True

    @property
    def _is_hri(self) -> bool:
        return self.builder_config.name == "hri"

    def _reader(self) -> Reader:
        return functools.partial(_read, self._is_hri)

    def _suffixes(self) -> tuple[str, ...]:
        return (".pkl",)

    def _joint_count(self) -> int:
        return 22 if self._is_hri else 24

    def _source_files(self, root: Path) -> list[Path]:
        loose = fullest_copy(files.find(root, self._suffixes()), _sequence)
        return loose or files.find(root, files.ARCHIVE_SUFFIXES)

    def _recordings(self, root: Path, paths: list[Path]) -> Iterator[Assignment]:
        missing = set(SPLITS)
        # The first person's bones become the dataset's, so the folders' order holds.
        for take in sorted(self._takes(paths), key=lambda take: take.facts["split"]):
            split = take.facts["split"]
            scene = take.name.partition("/")[0].split("_")[0]
            missing.discard(split)
            yield split, Recording(take.name, take.name, scene, self._motion(take))
        self._notes += [f"The split '{split}' is missing." for split in sorted(missing)]


def _read(is_hri: bool, file: files.File, _: list[files.File]) -> Iterator[Found]:
    if not (name := _sequence(file.path)):
        return
    split, sequence = name.split("/")
    for person, motion in enumerate(read_3dpw(file, at_60_hz=is_hri)):
        if is_hri:
            motion = motion.on(SKELETONS["smplh_body"])
        yield Found(f"{sequence}/{person}", motion, {"split": split})


def _sequence(path: PurePath) -> str:
    split = path.parent.name.lower()
    return f"{split}/{path.stem}" if split in SPLITS else ""
