"""AMASS, from any part of it, extracted or still in its archives."""

import collections
import dataclasses
import functools
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any, ClassVar

import numpy as np
import tensorflow_datasets as tfds

from tfds_builders.amass_motion import rates, spl_lists, subsets
from tfds_builders.base import Assignment, MotionBuilder, configs
from tfds_builders.layouts import stable_split
from tfds_builders.takes import Found, Reader, Take
from zoo_core.errors import InputError
from zoo_core.formats import Recording, amass, files
from zoo_core.geometry import SKELETONS, Motion
from zoo_core.geometry.skeleton import SMPL_MAJOR_JOINTS

_NO_LISTS = "SPL's file lists were not given: this is not its split."
_SPL_MIN_FRAMES = 180


class AmassMotion(MotionBuilder):
    """The recordings of AMASS. An example's `action` is the name of its sub-dataset."""

    VERSION = tfds.core.Version("1.1.0")
    SUPPORTED_VERSIONS: ClassVar = [tfds.core.Version("1.0.0")]
    RELEASE_NOTES: ClassVar = {
        "1.0.0": "Many SMPL-X clips have the wrong frame rate that their files state.",
        "1.1.0": "True frame rates, and all of DIP's takes under their own names.",
    }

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
    ACCUMULATES = True

    @property
    def _is_spl(self) -> bool:
        return self.builder_config.name == "spl"

    def _suffixes(self) -> tuple[str, ...]:
        return (".npz", ".pkl", *spl_lists.FILES) if self._is_spl else (".npz",)

    def _joint_count(self) -> int:
        return 24 if self._is_spl else 22

    def _source_files(self, root: Path) -> list[Path]:
        return files.find(root, self._suffixes() + files.ARCHIVE_SUFFIXES)

    def _reader(self) -> Reader:
        return functools.partial(_read, self.builder_config.name)

    def _recovered(
        self, split: str, recording: Recording, dataset: tfds.core.DatasetBuilder
    ) -> Found:
        notes = " ".join(dataset.info.metadata["notes"])
        part = re.search(rf" {re.escape(recording.action)} \(\d+ clips, (.*?)\)", notes)
        release = part[1] if part else "unknown"
        facts: dict[str, Any] = {"release": release}
        if self._is_spl and _NO_LISTS not in notes:
            facts["listed_split"] = split
        motion = recording.motion
        # spl holds 60 Hz, and no longer the 120 Hz that an SMPL-X file states.
        stated = rates.STATED if self._is_spl else motion.frame_rate
        rate = rates.true_rate(recording.name, release, stated)
        if rate != stated and dataset.version == "1.0.0":
            facts["corrected"] = True
            rate *= motion.frame_rate / stated
            motion = dataclasses.replace(motion, frame_rate=rate)
            if self._is_spl:
                facts["from_half_rate"] = True
                motion = motion.resampled(amass.DIP_FRAME_RATE)
        return Found(recording.name, motion, facts)

    def _recordings(self, root: Path, paths: list[Path]) -> Iterator[Assignment]:
        takes = self._takes(paths)
        clips = [take for take in takes if "release" in take.facts]
        lists = spl_lists.Lists(takes)
        releases = _releases(clips)
        used, names = [], set()
        left_out = collections.Counter[str]()
        for take in clips:
            subset, subject, _ = subsets.parts(take.name)
            if _spelling(take) in names:
                left_out["copies of other clips"] += 1
            elif self._is_spl and take.frames < _SPL_MIN_FRAMES:
                left_out["clips shorter than 3 s"] += 1
            elif not (split := self._split(take.name, lists)):
                left_out["clips that are in no split of this config"] += 1
            else:
                used.append(take)
                performer = f"{subset}/{subject}".rstrip("/")
                yield split, Recording(take.name, performer, subset, self._motion(take))
            names.add(_spelling(take))

        self._note_contents(used, releases)
        self._notes += [
            f"Left out: {count} {what}." for what, count in sorted(left_out.items())
        ]
        if absent := lists.count_absent([take.name for take in clips]):
            self._notes.append(f"{absent} clips of SPL's lists were not found.")
        if self._is_spl and not lists:
            self._notes.append(_NO_LISTS)

    def _split(self, name: str, lists: spl_lists.Lists) -> str | None:
        subset, subject, clip = subsets.parts(name)
        if self.builder_config.name == "hri":
            return subsets.HRI_SPLITS.get(subset)
        if lists:
            return lists.split_of(name)
        return stable_split(subsets.clip_key(subset, subject, clip), held_out=0.05)

    def _note_contents(self, used: list[Take], releases: dict[str, str]) -> None:
        found = collections.Counter(subsets.parts(take.name)[0] for take in used)
        parts = (f"{s} ({found[s]} clips, {releases[s]})" for s in sorted(found))
        self._notes.append(f"AMASS parts found: {', '.join(parts)}.")
        expected = {"spl": subsets.SPL, "hri": subsets.HRI_SPLITS}
        wanted = expected.get(self.builder_config.name, subsets.OFFICIAL)
        if missing := sorted(set(wanted) - set(releases)):
            self._notes.append(f"AMASS parts missing: {', '.join(missing)}.")
        if count := sum("corrected" in take.facts for take in used):
            self._notes.append(
                f"The frame rates of {count:,} SMPL-X clips were corrected: their files "
                f"wrongly state {rates.STATED:g} Hz."
            )
        if count := sum("from_half_rate" in take.facts for take in used):
            self._notes.append(
                f"Of those, {count:,} are interpolated from every second frame, which is "
                "all that version 1.0.0 kept. Add their source again to get every frame."
            )


def _read(config: str, file: files.File, _: list[files.File]) -> Iterator[Found]:
    suffix = file.path.suffix.lower()
    if suffix == ".txt":
        yield from spl_lists.read(file)
        return
    is_dip = suffix == ".pkl"
    clip = amass.Clip(amass.read_dip(file), "DIP") if is_dip else amass.read_clip(file)
    if clip is None:
        return
    name = subsets.name_of(PurePosixPath(str(file)))
    facts: dict[str, Any] = {"release": clip.release}
    if config == "hri" and subsets.parts(name)[0] not in subsets.HRI_SPLITS:
        yield Found(name, None, facts)
        return
    rate = rates.true_rate(name, clip.release, clip.motion.frame_rate)
    if rate != clip.motion.frame_rate:
        facts["corrected"] = True
    motion = dataclasses.replace(clip.motion, frame_rate=rate)
    if config == "spl":
        yield Found(name, _as_spl(motion), facts)
    else:
        yield Found(name, motion.on(SKELETONS["smplh_body"]), facts)


def _as_spl(motion: Motion) -> Motion:
    kept = np.isin(np.arange(24), [0, *SMPL_MAJOR_JOINTS])[:, None]
    motion = motion.on(SKELETONS["smpl"])
    motion = dataclasses.replace(motion, rotations=motion.rotations * kept)
    return motion.resampled(amass.DIP_FRAME_RATE)


def _spelling(take: Take) -> str:
    """Some copies of AMASS have underscores for spaces."""
    return take.name.replace(" ", "_")


def _releases(clips: list[Take]) -> dict[str, str]:
    """The release of each sub-dataset. Two of one are refused."""
    firsts: dict[str, Take] = {}
    twins: dict[str, Take] = {}
    for take in clips:
        subset = subsets.parts(take.name)[0]
        first = firsts.setdefault(subset, take)
        twin = twins.setdefault(_spelling(take), take)
        is_other_release = first.facts["release"] != take.facts["release"]
        if is_other_release or twin.key != take.key:
            both = first if is_other_release else twin, take
            named = " and ".join(
                sorted(f"{t.file} ({t.facts['release']})" for t in both)
            )
            raise InputError(
                f"Two releases of {subset} are mixed: {named}. Keep one download of each "
                "sub-dataset. What was prepared from a deleted one counts too, until you "
                "prepare with `drop_missing`."
            )
    return {subset: take.facts["release"] for subset, take in firsts.items()}
