"""One character's animation in a glTF file, as a `Motion` in mm."""

import dataclasses
import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from zoo_core.errors import InputError, some
from zoo_core.formats.files import (
    MAX_DEPTH,
    MAX_SAMPLES,
    File,
    check_tree_size,
    distinct,
    printable,
)
from zoo_core.formats.gltf.container import Document, distrusting
from zoo_core.formats.gltf.tracks import Track, from_gltf, read_tracks, rest_of
from zoo_core.formats.parsing import text
from zoo_core.formats.parsing.clocks import tidy_rate
from zoo_core.geometry import Motion, Skeleton
from zoo_core.geometry import rotations as rot

METRE = 1000.0

# Keys that are sparser than the first rate, or uneven, are sampled at the second.
_SPARSE_RATE, _USUAL_RATE = 10.0, 30.0
_LEAST_RATE = 24.0  # Even keys below this are sampled at a multiple of their rate.
_LEAST_JOINTS = 10  # Fewer make a prop, and no character.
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
        turn: The same without any scale.
        position: `[time, 3]` in metres.
    """

    linear: np.ndarray
    turn: np.ndarray
    position: np.ndarray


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
        for node in *_ancestors(self.parents, self.nodes[0])[::-1], *self.nodes:
            above, own = placed[self.parents.get(node)], self.local(node, times)
            turn = rot.axis_angle_to_matrix(from_gltf(own["rotation"]))
            placed[node] = Placement(
                above.linear @ turn * own["scale"][:, None],
                above.turn @ turn,
                above.position + rot.transform(above.linear, own["translation"]),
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
        animation: Its name or its index; by default the longest.
        subject: Among several characters, the name of one's top node or its index.
    """
    with distrusting(file):
        document = Document.read(file)
        chosen, notes = _choose_animation(document, animation)
        tracks, parents = read_tracks(document, chosen), _parents(document)
        vrm = _vrm_table(document)
        if (root := vrm.get("hips")) is None:
            root = _choose_root(document, tracks, parents, subject)
        rig = _below(document, root)
        take = Take(document, tracks, rig, parents, _frame_rate(tracks.values()))
        motion = _motion(file, take)
        names = dict(zip(take.nodes, motion.skeleton.joint_names, strict=True))
        joints = {k: names.get(vrm.get(v, -1)) for k, v in _VRM_BONES.items()}
        return Animation(motion, take, joints if vrm else None, notes)


def _motion(file: File, take: Take) -> Motion:
    nodes, tracks = take.nodes, take.tracks
    rate = take.frame_rate
    frames = int(max(track.times[-1] for track in tracks.values()) * rate + 0.01) + 1
    sampled = len(nodes) + len(_ancestors(take.parents, nodes[0]))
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


def _choose_animation(
    document: Document, wanted: str | int | None
) -> tuple[dict[str, Any], list[str]]:
    animations = document.json.get("animations", [])
    moving = [
        n
        for n, each in enumerate(animations)
        if any("node" in c["target"] for c in each["channels"])
    ]
    if not moving:
        raise InputError(f"{document.file}: it holds no animation. Export it with one.")
    names = {n: str(animations[n].get("name", "")) for n in moving}
    if wanted is not None:
        return animations[_pick(document, "animation", wanted, names)], []

    def end(index: int) -> float:
        inputs = {sampler["input"] for sampler in animations[index]["samplers"]}
        return max(document.accessor(each)[-1, 0] for each in inputs)

    if len(moving) == 1:
        return animations[moving[0]], []
    longest = max(moving, key=end)
    note = (
        f"The longest animation is taken, {longest} ({names[longest]}). "
        f"`animation` picks among {_listed(names)}."
    )
    return animations[longest], [note]


def _choose_root(
    document: Document,
    tracks: dict[tuple[int, str], Track],
    parents: dict[int, int],
    subject: str | None,
) -> int:
    """The top joint of the character that moves."""
    moved = {node for node, path in tracks if path != "weights"} or {
        n for n, _ in tracks
    }
    skins = [set(skin["joints"]) for skin in document.json.get("skins", [])]
    groups = [
        joints for joints in skins if joints & moved and len(joints) >= _LEAST_JOINTS
    ]
    chains = {n: [*_ancestors(parents, n)[::-1], n] for n in moved.union(*groups)}
    if not groups:
        tops = {chain[0] for chain in chains.values()}
        groups = [{node for node in moved if chains[node][0] == top} for top in tops]
    groups = [g for g in groups if len(g) >= _LEAST_JOINTS] or [max(groups, key=len)]
    roots = set()
    for group in groups:
        top = max(
            (chains[n][0] for n in group), key=[chains[n][0] for n in group].count
        )
        levels = zip(*(chains[n] for n in group if chains[n][0] == top), strict=False)
        roots.add([level[0] for level in levels if len(set(level)) == 1][-1])
    roots = {root for root in roots if not roots & set(_ancestors(parents, root))}

    def name(root: int) -> str:
        """Rigs share their joints' names, so the highest node of its own tells them apart."""
        shared = {n for other in roots - {root} for n in _ancestors(parents, other)}
        top = next(
            n for n in [*_ancestors(parents, root)[::-1], root] if n not in shared
        )
        return str(document.item("nodes", top).get("name", ""))

    ordered = sorted(roots)
    names = {number: name(root) for number, root in enumerate(ordered)}
    if subject is None and len(roots) > 1:
        raise InputError(
            f"{document.file}: it has several characters. "
            f"Pick one with `subject`: {_listed(names)}."
        )
    root = ordered[0 if subject is None else _pick(document, "subject", subject, names)]
    while "matrix" in document.item("nodes", root) and root in parents:
        root = parents[root]
    return root


def _pick(
    document: Document, kind: str, wanted: str | int, names: dict[int, str]
) -> int:
    """By its name first, and else by its index."""
    found = [n for n in names if names[n] == wanted] or [
        n for n in names if str(n) == str(wanted)
    ]
    if not found:
        raise InputError(
            f"{document.file}: it has no {kind} '{wanted}', but {_listed(names)}."
        )
    return found[0]


def _listed(names: dict[int, str]) -> str:
    return some((f"{n} ({name})" if name else n for n, name in names.items()), 20)


def _vrm_table(document: Document) -> dict[str, int]:
    extensions = document.json.get("extensions", {})
    for key in "VRMC_vrm_animation", "VRMC_vrm", "VRM":
        bones = extensions.get(key, {}).get("humanoid", {}).get("humanBones")
        if isinstance(bones, list):  # VRM 0.
            bones = {bone["bone"]: bone for bone in bones}
        if bones:
            return {name: bone["node"] for name, bone in bones.items()}
    return {}


def _parents(document: Document) -> dict[int, int]:
    parents: dict[int, int] = {}
    for index, node in enumerate(document.json["nodes"]):
        for child in node.get("children", []):
            document.item("nodes", child)
            if child in parents:
                raise InputError(f"{document.file}: node {child} has two parents.")
            parents[child] = index
    for node in parents:
        check_tree_size(document.file, 0, len(_ancestors(parents, node)))
    return parents


def _ancestors(parents: dict[int, int], node: int) -> list[int]:
    """From its parent upwards. A loop ends just beyond the limit of depth."""
    chain: list[int] = []
    while node in parents and len(chain) <= MAX_DEPTH:
        node = parents[node]
        chain.append(node)
    return chain


def _below(document: Document, root: int) -> list[int]:
    """The root and its descendants, parents first, without the meshes at the ends."""
    nodes, waiting = list[int](), [root]
    while waiting:
        node = waiting.pop()
        about = document.item("nodes", node)
        if not nodes or about.get("children") or not {"mesh", "camera"} & set(about):
            nodes.append(node)
            check_tree_size(document.file, len(nodes), 0)
            waiting += about.get("children", [])[::-1]
    return nodes
