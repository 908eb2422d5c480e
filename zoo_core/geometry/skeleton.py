"""A tree of named joints, and what follows from it."""

import dataclasses
import functools
import json
import re
from collections.abc import Sequence
from importlib import resources
from typing import Any

import numpy as np

# The SMPL joints that SPL models and that the DIP pre-release of AMASS holds.
SMPL_MAJOR_JOINTS = (1, 2, 3, 4, 5, 6, 9, 12, 13, 14, 15, 16, 17, 18, 19)

# Spellings of a left joint, each with what turns it into its right twin.
_SIDES = (
    (r"Left", "Right"),
    (r"left", "right"),
    (r"LEFT", "RIGHT"),
    (r"(?<![A-Za-z])L(?![a-z])|(?<=[a-z])L$", "R"),
    (r"(?<![A-Za-z])l(?![a-z])|^l", "r"),
)


def end_name(parent: str) -> str:
    """The name of an end point that a file leaves unnamed."""
    return f"{parent}_End"


@dataclasses.dataclass(frozen=True)
class Skeleton:
    """Joints in an order where every parent precedes its children.

    Attributes:
        name: What reports and errors call it.
        joint_names: One distinct name per joint.
        parents: The index of each joint's parent; -1 for the root, joint 0.
        offsets: Each joint's rest position in its parent's frame, in mm.
        axes: The axis-angle components that vary at each joint: "xyz" for a ball
            joint, "x" for a hinge, "" for an end point. By default, all of them.
    """

    name: str
    joint_names: Sequence[str] = dataclasses.field(repr=False)
    parents: Sequence[int] = dataclasses.field(repr=False)
    offsets: Sequence[Sequence[float]] = dataclasses.field(repr=False)
    axes: Sequence[str] = dataclasses.field(default=(), repr=False)

    def __post_init__(self) -> None:
        # Lists and arrays are welcome, but tuples keep a skeleton hashable.
        count, offsets = len(self.joint_names), np.asarray(self.offsets, float)
        freeze = functools.partial(object.__setattr__, self)
        freeze("joint_names", tuple(self.joint_names))
        freeze("parents", tuple(int(parent) for parent in self.parents))
        freeze("axes", tuple(self.axes) or ("xyz",) * count)
        sizes = {len(self.parents), len(self.axes)}
        if offsets.shape != (count, 3) or sizes != {count}:
            raise ValueError(f"{count} joints need as many parents, offsets and axes.")
        freeze("offsets", tuple(map(tuple, offsets.tolist())))
        if len(set(self.joint_names)) != count:
            raise ValueError("Joint names must be distinct.")
        ordered = all(0 <= p < j for j, p in enumerate(self.parents) if j)
        if self.parents[:1] != (-1,) or not ordered:
            raise ValueError("The root must be first, and parents before children.")

    def __len__(self) -> int:
        return len(self.joint_names)

    def ancestors(self, joint: int) -> list[int]:
        """The chain from a joint's parent up to the root."""
        chain = []
        while (joint := self.parents[joint]) >= 0:
            chain.append(joint)
        return chain

    @functools.cached_property
    def chains(self) -> np.ndarray:
        """`[joint, bone]`: 1 for the bones between the root and each joint."""
        chains = np.eye(len(self), dtype=np.float32)
        for joint, parent in enumerate(self.parents[1:], 1):
            chains[joint] += chains[parent]
        chains.flags.writeable = False
        return chains

    def leading_to(self, joints: Sequence[int]) -> tuple["Skeleton", list[int]]:
        """Returns the sub-skeleton from the root to some joints, and its joints' indices."""
        kept = np.flatnonzero(self.chains[list(joints)].any(0)).tolist()
        if len(kept) == len(self):
            return self, kept
        fields: Any = self.joint_names, self.offsets, self.axes
        names, offsets, axes = ([each[joint] for joint in kept] for each in fields)
        parents = [-1, *(kept.index(self.parents[joint]) for joint in kept[1:])]
        return Skeleton(self.name, names, parents, offsets, axes), kept

    @property
    def varying_axes(self) -> np.ndarray:
        """`axes` as a mask, `[joint, 3]`."""
        return np.array([[axis in axes for axis in "xyz"] for axes in self.axes])

    def has_joints_of(self, other: "Skeleton") -> bool:
        """Whether the two are one tree, whatever their bone lengths.

        BVH keeps no name for an end point, so "Head_End" matches any leaf of "Head".
        """
        names = zip(self.joint_names, other.joint_names, strict=True)
        return self.parents == other.parents and all(
            joint not in self.parents
            and end_name(self.joint_names[self.parents[joint]]) in (ours, theirs)
            for joint, (ours, theirs) in enumerate(names)
            if ours != theirs
        )

    def difference(self, other: "Skeleton", ours: str, theirs: str) -> str:
        """Describes how two trees differ. `ours` and `theirs` name them in the text."""
        names, others = self.joint_names, other.joint_names
        if len(names) != len(others):
            counts = f"{ours} has {len(names)} joints and {theirs} {len(others)}"
            for owner, own, rest in (ours, names, others), (theirs, others, names):
                if set(rest) < set(own):
                    extra = next(name for name in own if name not in rest)
                    return f"{counts}; only {owner} has '{extra}'"
            return counts
        if names == others:
            joint = np.flatnonzero(np.not_equal(self.parents, other.parents))[0]
            return (
                f"'{names[joint]}' hangs on '{names[self.parents[joint]]}' in {ours}, "
                f"and on '{names[other.parents[joint]]}' in {theirs}"
            )
        joint = next(j for j, name in enumerate(names) if name != others[j])
        kind = (
            "are in another order" if set(names) == set(others) else "have other names"
        )
        return (
            f"the {len(names)} joints {kind}: joint {joint} is '{names[joint]}' in "
            f"{ours}, and '{others[joint]}' in {theirs}"
        )

    def first_joints(self, count: int, name: str) -> "Skeleton":
        fields: Any = self.joint_names, self.parents, self.offsets, self.axes
        return Skeleton(name, *(field[:count] for field in fields))

    @functools.cached_property
    def mirror_pairs(self) -> tuple[tuple[int, int], ...]:
        """(left, right) joints, found by their names."""
        index = {name: joint for joint, name in enumerate(self.joint_names)}
        pairs = []
        for name, left in index.items():
            twins = (re.sub(pattern, right, name) for pattern, right in _SIDES)
            twin = next((t for t in twins if t != name and t in index), None)
            if twin:
                pairs.append((left, index[twin]))
        return tuple(pairs)

    @functools.cached_property
    def mirror_order(self) -> tuple[int, ...]:
        """For each joint, the index of its mirror image in x = 0, or its own if it has none."""
        order = np.arange(len(self))
        for left, right in self.mirror_pairs:
            order[[left, right]] = right, left
        offsets = np.array(self.offsets)[1:]
        mismatch = np.linalg.norm(offsets[order[1:] - 1] * [-1, 1, 1] - offsets, axis=1)
        lopsided = mismatch.sum() > 0.2 * np.linalg.norm(offsets, axis=1).sum()
        if lopsided or not self.mirror_pairs:
            raise ValueError(
                f"Skeleton '{self.name}' cannot be mirrored: that takes joints named "
                "left and right, and a rest pose that is symmetric in x."
            )
        return tuple(order.tolist())

    @functools.cached_property
    def body_parts(self) -> dict[str, tuple[int, ...]]:
        """The joints of the torso and the four limbs; empty for other body plans."""
        paired = {joint for pair in self.mirror_pairs for joint in pair}
        limbs = [p for p in self.mirror_pairs if self.parents[p[0]] not in paired]
        if len(limbs) != 2:
            return {}
        legs, arms = sorted(limbs, key=lambda pair: len(self.ancestors(pair[0])))
        names = ("left_leg", "right_leg", "left_arm", "right_arm")
        part_of = dict(zip(legs + arms, names, strict=True))
        for joint, parent in enumerate(self.parents):
            part_of.setdefault(joint, part_of.get(parent, "torso"))
        return {
            name: tuple(j for j in range(len(self)) if part_of[j] == name)
            for name in ("torso", *names)
        }

    def position_sources(self, root_turns: bool = False) -> tuple[int, ...]:
        """For each joint, the first joint that is always at the same place.

        That is the joint itself unless a bone has no length or is doubled, and -1
        if the joint cannot move while the root stays at the origin.
        """
        sources, turns = [-1], [root_turns]
        first_with_bone: dict[tuple[int, Sequence[float]], int] = {}
        for joint, parent in enumerate(self.parents[1:], 1):
            turns.append(turns[parent] or bool(self.axes[joint]))
            if not (turns[parent] and any(self.offsets[joint])):
                sources.append(sources[parent])
            else:
                bone = (parent, self.offsets[joint])
                sources.append(first_with_bone.setdefault(bone, joint))
        return tuple(sources)

    def to_config(self) -> str | dict[str, Any]:
        """The name of a built-in skeleton, or any other one in full, for JSON."""
        if SKELETONS.get(self.name) == self:
            return self.name
        return json.loads(json.dumps(dataclasses.asdict(self)))

    @staticmethod
    def from_config(config: "str | dict[str, Any] | Skeleton") -> "Skeleton":
        if isinstance(config, Skeleton):
            return config
        if not isinstance(config, str):
            return Skeleton(**config)
        if config not in SKELETONS:
            raise ValueError(f"Unknown skeleton '{config}'. Known: {list(SKELETONS)}.")
        return SKELETONS[config]


def _built_in() -> dict[str, Skeleton]:
    text = (resources.files(__package__) / "skeletons.json").read_text()
    skeletons = {
        name: Skeleton(name, *zip(*entry["joints"], strict=True))
        for name, entry in json.loads(text).items()
    }
    skeletons["smplh_body"] = skeletons["smplh"].first_joints(22, "smplh_body")
    return skeletons


SKELETONS = _built_in()
