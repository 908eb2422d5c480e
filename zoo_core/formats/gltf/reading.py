"""One character's animation in a glTF file, as a `Motion` in mm."""

import dataclasses
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from zoo_core.errors import InputError, some
from zoo_core.formats.files import (
    MAX_SAMPLES,
    File,
    distinct,
    printable,
)
from zoo_core.formats.gltf.container import Document, distrusting
from zoo_core.formats.gltf.scene import (
    ancestors,
    below,
    choose,
    is_vrma,
    parents_of,
    vrm_table,
)
from zoo_core.formats.gltf.tracks import Track, from_gltf, read_tracks, rest_of
from zoo_core.formats.parsing import text
from zoo_core.formats.parsing.clocks import tidy_rate
from zoo_core.geometry import Motion, Skeleton
from zoo_core.geometry import rotations as rot

METRE = 1000.0

# Keys that are sparser than the first rate, or uneven, are sampled at the second.
_SPARSE_RATE, _USUAL_RATE = 10.0, 30.0
_LEAST_RATE = 24.0  # Even keys below this are sampled at a multiple of their rate.
_VRM_BONES = {"head": "head"} | {
    f"{side}_{ours}": f"{side}{theirs}"
    for side in ("left", "right")
    for ours, theirs in {
        "hip": "UpperLeg",
        "knee": "LowerLeg",
        "ankle": "Foot",
        "toe": "Toes",
        "shoulder": "UpperArm",
        "elbow": "LowerArm",
        "wrist": "Hand",
    }.items()
}


class Placement(NamedTuple):
    """A node in the world at each frame.

    Attributes:
        linear: `[time, 3, 3]`, with its scale and those above it.
        turn: The rotation in that. Under a mirror, all three axes count as reversed.
        position: `[time, 3]` in metres.
    """

    linear: np.ndarray
    turn: np.ndarray
    position: np.ndarray

    def of_child(self, own: dict[str, np.ndarray]) -> "Placement":
        """From the child's translation, rotation and scale."""
        turn = rot.axis_angle_to_matrix(from_gltf(own["rotation"]))
        return Placement(
            self.linear @ turn * own["scale"][:, None],
            self.turn @ turn * half_turn(own["scale"]),
            self.position + rot.transform(self.linear, own["translation"]),
        )


def half_turn(scale: np.ndarray) -> np.ndarray:
    """`[time, 1, 3]`: the signs of a scale, as the diagonal of a rotation."""
    signs = np.where(scale < 0, -1.0, 1.0)
    return (signs * signs.prod(-1, keepdims=True))[:, None]


@dataclasses.dataclass(frozen=True)
class Take:
    """What was read, and what writing its continuation needs.

    Attributes:
        document, tracks: The file, and the chosen animation.
        nodes: The node of each joint.
        parents: The parent of each node that has one.
        frame_rate: That at which the animation was sampled.
    """

    document: Document
    tracks: dict[tuple[int, str], Track]
    nodes: list[int]
    parents: dict[int, int]
    frame_rate: float

    @property
    def is_vrma(self) -> bool:
        return is_vrma(self.document)

    def local(self, node: int, times: np.ndarray) -> dict[str, np.ndarray]:
        """Its translation, rotation and scale, each `[time, component]`."""
        return {
            path: self.tracks[node, path].at(times)
            if (node, path) in self.tracks
            else np.tile(rest, (len(times), 1))
            for path, rest in rest_of(self.document.item("nodes", node)).items()
        }

    def placements(self, times: np.ndarray) -> dict[int | None, Placement]:
        """Those of the joints' nodes and of all above them. None is the world."""
        identity = np.tile(np.eye(3), (len(times), 1, 1))
        placed: dict[int | None, Placement] = {
            None: Placement(identity, identity, np.zeros((len(times), 3)))
        }
        for node in *ancestors(self.parents, self.nodes[0])[::-1], *self.nodes:
            placed[node] = placed[self.parents.get(node)].of_child(
                self.local(node, times)
            )
        return placed


class Animation(NamedTuple):
    """`joints` are the rig's names for the common body's, if a VRM table gives them."""

    motion: Motion
    take: Take
    joints: dict[str, str | None] | None
    notes: list[str]


def read_gltf(
    file: File, animation: str | int | None = None, subject: str | None = None
) -> Animation:
    """Frame 0 is at 0 s on the file's own clock.

    Args:
        file: A `.gltf`, `.glb` or `.vrma` file.
        animation: Its name or its index; by default the longest, or a VRMA's first.
        subject: Among several characters, the name of one's top node or its index.
    """
    with distrusting(file):
        document = Document.read(file)
        parents, vrm = parents_of(document), vrm_table(document)
        number, root, notes = choose(document, parents, animation, subject)
        tracks = read_tracks(document, document.json["animations"][number])
        rig = below(document, root)
        # A camera's track may be longer or denser than the body's.
        own = {*rig, *ancestors(parents, root)}
        timing = [t for (node, _), t in tracks.items() if node in own] or [
            *tracks.values()
        ]
        take = Take(document, tracks, rig, parents, _frame_rate(timing))
        motion = _motion(file, take, max(track.times[-1] for track in timing))
        notes += _others(take, own)
        names = dict(zip(take.nodes, motion.skeleton.joint_names, strict=True))
        joints = {k: names.get(vrm.get(v, -1)) for k, v in _VRM_BONES.items()}
        return Animation(motion, take, joints if vrm else None, notes)


def _others(take: Take, own: set[int]) -> list[str]:
    """A note on the topmost nodes that move outside the character."""
    moving = {
        node
        for (node, path), track in take.tracks.items()
        if node not in own and path != "weights" and np.ptp(track.values, axis=0).any()
    }
    tops = sorted(n for n in moving if not moving & set(ancestors(take.parents, n)))
    names = [take.document.item("nodes", n).get("name") or f"node_{n}" for n in tops]
    return [f"These move too, and are not forecast: {some(names)}."] if tops else []


def _motion(file: File, take: Take, seconds: float) -> Motion:
    nodes = take.nodes
    rate = take.frame_rate
    frames = int(seconds * rate + 0.01) + 1
    sampled = len(nodes) + len(ancestors(take.parents, nodes[0]))
    if not 0 < frames * sampled <= MAX_SAMPLES // 4:
        raise InputError(
            f"{file}: {frames:,} frames of {len(nodes)} joints are beyond the limit of "
            f"{MAX_SAMPLES // 4:,} in all."
        )
    placed = take.placements(np.arange(frames) / rate)
    rotations, offsets = np.zeros((2, frames, len(nodes), 3))
    for joint, node in enumerate(nodes):
        own, above = placed[node], placed[take.parents[node] if joint else None]
        rotations[:, joint] = rot.matrix_to_axis_angle(above.turn.mT @ own.turn)
        offsets[:, joint] = METRE * rot.transform(
            above.turn.mT, own.position - above.position
        )
    if not (
        (np.abs(offsets) < text.MAX_MAGNITUDE).all() and np.isfinite(rotations).all()
    ):
        raise InputError(f"{file}: its nodes have a NaN or an enormous value.")
    about = [take.document.item("nodes", node) for node in nodes]
    index = {node: joint for joint, node in enumerate(nodes)}
    skeleton = Skeleton(
        printable(file.path.stem),
        distinct(
            [
                str(each.get("name") or f"node_{n}")
                for n, each in zip(nodes, about, strict=True)
            ]
        ),
        [index.get(take.parents.get(node, -1), -1) for node in nodes],
        [[0, 0, 0], *offsets[0, 1:].tolist()],
        # The format lets no node with a matrix be animated.
        ["" if "matrix" in each else "xyz" for each in about],
    )
    return Motion(skeleton, rotations, offsets[:, 0].copy(), rate, offsets)


def _frame_rate(tracks: Iterable[Track]) -> float:
    """That of the densest track's keys."""
    times = max((track.times for track in tracks), key=len)
    steps = np.diff(np.unique(times))
    if not len(steps) or steps.min() > 1 / _SPARSE_RATE + 1e-4:
        return _USUAL_RATE
    # An exporter may leave out the keys that lie on a straight line.
    counts = np.round(steps / np.quantile(steps, 0.1))
    rate = counts.sum() / steps.sum()
    misses = np.abs(steps * rate - counts)
    if misses.max() > 0.1 and np.median(misses) > 0.02:
        return max(_USUAL_RATE, float(round(1 / np.median(steps))))
    return tidy_rate(rate * math.ceil(_LEAST_RATE / rate - 1e-3))
