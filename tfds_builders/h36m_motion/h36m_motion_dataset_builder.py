"""Human3.6M, from the exponential-map release."""

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path, PurePath

from tfds_builders.base import Assignment, MotionBuilder
from tfds_builders.layouts import fullest_copy
from tfds_builders.takes import Found, Reader
from zoo_core.errors import InputError, some
from zoo_core.formats import Recording, files, read_h36m
from zoo_core.formats.benchmark_text import H36M_ACTIONS, H36M_UPSIDE_DOWN
from zoo_core.formats.parsing import arrays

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
    ACCUMULATES = True

    def _reader(self) -> Reader:
        return _read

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
        for take in self._takes(paths):
            if take.name in missing:
                missing.remove(take.name)
                subject, action, _ = re.split("[/_]", take.name)
                recording = Recording(take.name, subject, action, self._motion(take))
                yield _SPLIT_OF[subject], recording
        if missing == _TAKES:
            _refuse_other_releases(root)
        if faulty := [take for take in H36M_UPSIDE_DOWN if take not in missing]:
            self._notes.append(
                f"Upside down in the release, wholly or in part: {some(faulty)}."
            )
        if missing and missing != _TAKES:
            with self._skippable():
                names = some(f"{take}.txt" for take in sorted(missing))
                raise InputError(f"{root}: Human3.6M lacks {names}.")


def _read(file: files.File, _: list[files.File]) -> Iterator[Found]:
    if name := _take(file.path):
        yield Found(name, read_h36m(file))


def _refuse_other_releases(root: Path) -> None:
    """Names the downloads that are often mistaken for the one that we read."""
    for path in files.find(root, (".npz", ".cdf")):
        if path.suffix.lower() == ".cdf":
            release = "the official release, whose .cdf files are not read"
        elif _is_videopose3d(path):
            release = "VideoPose3D's release, which has positions only"
        else:
            continue
        raise InputError(
            f"{files.printable(path)} is from {release}. h36m_motion needs the joint "
            "rotations of h3.6m.zip, the exponential-map release, whose files are "
            "S1/walking_1.txt and so on."
        )


def _is_videopose3d(path: Path) -> bool:
    with contextlib.suppress(InputError):
        entries = arrays.npz_headers(files.as_file(path))
        return "positions_3d" in entries or "positions_2d" in entries
    return False


def _take(path: PurePath) -> str:
    """A take's name, such as "S5/walking_1"; empty for any other file."""
    name = f"{path.parent.name.upper()}/{path.stem.lower()}"
    return name if name in _TAKES else ""
