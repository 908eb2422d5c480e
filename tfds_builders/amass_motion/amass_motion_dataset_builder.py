"""AMASS, from any part of it, extracted or still in its archives."""

import collections
import dataclasses
import hashlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

import numpy as np

from tfds_builders.amass_motion import subsets
from tfds_builders.base import Assignment, MotionBuilder, configs
from tfds_builders.layouts import stable_split
from zoo_core.errors import InputError, some
from zoo_core.formats import Recording, amass, files
from zoo_core.formats.parsing import text
from zoo_core.geometry import SKELETONS, Motion
from zoo_core.geometry.skeleton import SMPL_MAJOR_JOINTS

_SPL_LISTS = {
    "training_fnames.txt": "train",
    "validation_fnames.txt": "validation",
    "test_fnames.txt": "test",
}
_SPL_MIN_FRAMES = 180


class AmassMotion(MotionBuilder):
    """An example's `action` is its sub-dataset."""

    ABOUT = "AMASS: many motion capture collections on one body model."
    HOMEPAGE = "https://amass.is.tue.mpg.de/"
    CITATION = (
        "Mahmood, Ghorbani, Troje, Pons-Moll and Black. AMASS: Archive of Motion "
        "Capture as Surface Shapes. ICCV 2019."
    )
    TERMS = "Non-commercial research only."
    MANUAL_DOWNLOAD_INSTRUCTIONS = (
        "Point manual_dir at a folder of AMASS .tar.bz2 archives (SMPL+H or SMPL-X), "
        "extracted or not. Only the config spl reads DIP's .pkl files."
    )
    BUILDER_CONFIGS = configs(
        default="22 body joints at each clip's own rate; a stable 90/5/5 split.",
        spl="SPL's 15 joints at 60 Hz; its file lists, if given, are the split.",
        hri="22 body joints; the split by sub-dataset of HisRepItself and siMLPe.",
    )

    @property
    def _is_spl(self) -> bool:
        return self.builder_config.name == "spl"

    def _suffixes(self) -> tuple[str, ...]:
        return (".npz", ".pkl", *_SPL_LISTS) if self._is_spl else (".npz",)

    def _joint_count(self) -> int:
        return 24 if self._is_spl else 22

    def _source_files(self, root: Path) -> list[Path]:
        return files.find(root, self._suffixes() + files.ARCHIVE_SUFFIXES)

    def _recordings(self, root: Path, paths: list[Path]) -> Iterator[Assignment]:
        listed = _read_lists(
            [path for path in paths if path.name.lower() in _SPL_LISTS]
        )
        releases: dict[str, tuple[str, files.File]] = {}
        contents: dict[str, tuple[bytes, files.File]] = {}
        found, left_out = collections.Counter[str](), collections.Counter[str]()
        unmatched = set(listed)
        for file, (motion, release) in self._clips(paths):
            subset, subject, clip = subsets.locate(PurePosixPath(str(file)))
            name = "/".join(filter(None, (subset, subject, clip)))
            first_release, example = releases.setdefault(subset, (release, file))
            content = hashlib.sha256(motion.rotations.tobytes()).digest()
            first_content, twin = contents.setdefault(
                name.replace(" ", "_"), (content, file)
            )
            if (first_release, first_content) != (release, content):
                other = example if first_release != release else twin
                raise InputError(
                    f"Two releases of {subset} are mixed: {other} ({first_release}) and "
                    f"{file} ({release}). Keep one download of each sub-dataset."
                )
            motion = self._converted(motion)
            key = subsets.clip_key(subset, subject, clip)
            unmatched.discard(key)
            if twin is not file:
                left_out["copies of other clips"] += 1
            elif self._is_spl and len(motion) < _SPL_MIN_FRAMES:
                left_out["clips shorter than 3 s"] += 1
            elif not (split := self._split(subset, key, listed)):
                left_out["clips that are in no split of this config"] += 1
            else:
                found[subset] += 1
                performer = f"{subset}/{subject}".rstrip("/")
                yield split, Recording(name, performer, subset, motion)

        parts = (f"{s} ({found[s]} clips, {releases[s][0]})" for s in sorted(found))
        self._notes.append(f"AMASS parts found: {', '.join(parts)}.")
        expected = {"spl": subsets.SPL, "hri": subsets.HRI_SPLITS}
        wanted = expected.get(self.builder_config.name, subsets.OFFICIAL)
        if missing := sorted(set(wanted) - set(releases)):
            self._notes.append(f"AMASS parts missing: {', '.join(missing)}.")
        self._notes += [
            f"Left out: {count} {what}." for what, count in left_out.items()
        ]
        if unmatched:
            self._notes.append(f"{len(unmatched)} clips of SPL's lists were not found.")
        if self._is_spl and not listed:
            self._notes.append(
                "SPL's file lists were not given: this is not its split."
            )

    def _clips(self, paths: list[Path]) -> Iterator[tuple[files.File, amass.Clip]]:
        for file in self._files(paths):
            suffix = file.path.suffix.lower()
            with self._skippable():
                if suffix == ".pkl":
                    yield file, amass.Clip(amass.read_dip(file), "DIP")
                elif suffix == ".npz" and (clip := amass.read_clip(file)):
                    yield file, clip

    def _converted(self, motion: Motion) -> Motion:
        if not self._is_spl:
            return motion.on(SKELETONS["smplh_body"])
        kept = np.isin(np.arange(24), [0, *SMPL_MAJOR_JOINTS])[:, None]
        motion = motion.on(SKELETONS["smpl"])
        motion = dataclasses.replace(motion, rotations=motion.rotations * kept)
        return motion.resampled(amass.DIP_FRAME_RATE)

    def _split(self, subset: str, key: str, listed: dict[str, str]) -> str | None:
        if self.builder_config.name == "hri":
            return subsets.HRI_SPLITS.get(subset)
        return listed.get(key) if listed else stable_split(key, held_out=0.05)


def _read_lists(paths: list[Path]) -> dict[str, str]:
    """The split of each clip that SPL's three files name."""
    if paths and (missing := set(_SPL_LISTS) - {path.name.lower() for path in paths}):
        raise InputError(
            f"{paths[0].parent}: SPL's split also needs {some(sorted(missing))}."
        )
    splits = {}
    for path in paths:
        for line in text.read_lines(files.as_file(path)):
            place = subsets.locate(PurePosixPath(line[1].replace("\\", "/")))
            splits[subsets.clip_key(*place)] = _SPL_LISTS[path.name.lower()]
    return splits
