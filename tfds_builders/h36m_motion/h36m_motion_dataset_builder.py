"""Human3.6M, from the exponential-map release."""

import re
from collections.abc import Iterator
from pathlib import Path, PurePath

from tfds_builders.base import Assignment, MotionBuilder
from tfds_builders.layouts import fullest_copy
from zoo_core.errors import InputError, some
from zoo_core.formats import Recording, files, read_h36m
from zoo_core.formats.benchmark_text import H36M_ACTIONS, H36M_UPSIDE_DOWN

_SPLIT_OF = dict.fromkeys(["S1", "S6", "S7", "S8", "S9"], "train")
_SPLIT_OF |= {"S11": "validation", "S5": "test"}
_TAKES = {f"{s}/{a}_{n}" for s in _SPLIT_OF for a in H36M_ACTIONS for n in (1, 2)}


class H36mMotion(MotionBuilder):
    """210 takes of 15 actions by seven actors, at 50 Hz on one 32-joint skeleton."""

    ABOUT = "Human3.6M: 15 actions by seven actors, 32 joints at 50 Hz."
    HOMEPAGE = "http://vision.imar.ro/human3.6m/"
    CITATION = (
        "Ionescu, Papava, Olaru and Sminchisescu. Human3.6M: Large Scale Datasets and "
        "Predictive Methods for 3D Human Sensing in Natural Environments. TPAMI 2014."
    )
    TERMS = "Academic use only, which means non-commercial research."
    MANUAL_DOWNLOAD_INSTRUCTIONS = (
        "Point manual_dir at h3.6m.zip, the exponential-map release, or at a folder "
        "above its S1/walking_1.txt and so on."
    )

    def _suffixes(self) -> tuple[str, ...]:
        return (".txt", ".npy")

    def _joint_count(self) -> int:
        return 32

    def _source_files(self, root: Path) -> list[Path]:
        if root.is_dir() and root.name.upper() in _SPLIT_OF:
            root = root.parent
        if loose := fullest_copy(files.find(root, self._suffixes()), _take):
            return loose
        archives = files.find(root, files.ARCHIVE_SUFFIXES)
        return [path for path in archives if re.search("3.?6", path.name)] or archives

    def _recordings(self, root: Path, paths: list[Path]) -> Iterator[Assignment]:
        missing = set(_TAKES)
        for file in self._files(paths):
            if (take := _take(file.path)) in missing:
                missing.remove(take)
                subject, action, _ = re.split("[/_]", take)
                with self._skippable():
                    recording = Recording(take, subject, action, read_h36m(file))
                    yield _SPLIT_OF[subject], recording
        if faulty := [take for take in H36M_UPSIDE_DOWN if take not in missing]:
            self._notes.append(
                f"Upside down in the release, wholly or in part: {some(faulty)}."
            )
        if missing and missing != _TAKES:
            with self._skippable():
                names = some(f"{take}.txt" for take in sorted(missing))
                raise InputError(f"{root}: Human3.6M lacks {names}.")


def _take(path: PurePath) -> str:
    """A take's name, such as "S5/walking_1"; empty for any other file."""
    name = f"{path.parent.name.upper()}/{path.stem.lower()}"
    return name if name in _TAKES else ""
