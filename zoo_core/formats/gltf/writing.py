"""Adding animations to a glTF file, or making one for any rig."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from zoo_core.formats.files import distinct
from zoo_core.formats.gltf.container import Document, distrusting
from zoo_core.formats.gltf.reading import METRE, Take, half_turn
from zoo_core.formats.gltf.tracks import rest_of, to_gltf
from zoo_core.geometry import Motion
from zoo_core.geometry import rotations as rot

_UNCHANGED = 1e-6

Keys = dict[tuple[int, str], np.ndarray]  # `[time, component]`, by node and path.
Header = Mapping[str, Any]  # An animation's "name", and maybe its "extras".


def continue_gltf(
    take: Take,
    motions: Sequence[Motion],
    headers: Sequence[Header],
    times: np.ndarray,
    path: str | os.PathLike[str],
) -> None:
    """Writes the whole file that was read, with more animations that start at 0 s.

    Args:
        take: What was read.
        motions: On its rig, in mm, and of one length.
        headers: One for each motion.
        times: For each frame, when in the file's animation to take what a `Motion` does
            not hold: scales, morph weights, and the nodes outside the rig.
        path: Replaced whole, or not at all.
    """
    with distrusting(take.document.file):
        document = take.document.copy()
        for motion, header in zip(motions, headers, strict=True):
            _add(document, _keys_on(take, motion, times), motion.frame_rate, header)
        if take.is_vrma:  # Its players know only the first animation.
            animations = document.json["animations"]
            animations[:] = animations[-len(motions) :] + animations[: -len(motions)]
        document.save(path)


def _keys_on(take: Take, motion: Motion, times: np.ndarray) -> Keys:
    keys = {key: track.at(times) for key, track in take.tracks.items()}
    placed, places = take.placements(times), motion.positions() / METRE
    for joint, node in enumerate(take.nodes):
        above, observed = placed[take.parents.get(node)], take.local(node, times)
        turn = rot.axis_angle_to_matrix(motion.rotations[:, joint])
        turn = (turn if joint else above.turn.mT @ turn) * half_turn(observed["scale"])
        about = take.document.item("nodes", node)
        rest = rest_of(about)
        # Under an uneven scale a bone's length depends on its direction, so it must slide.
        shift = places[:, joint] - above.position
        own = {
            "translation": rot.transform(np.linalg.pinv(above.linear), shift),
            "rotation": to_gltf(rot.matrix_to_axis_angle(turn)),
        }
        placed[node] = above.of_child(observed | ({} if "matrix" in about else own))
        for name, values in own.items() if "matrix" not in about else ():
            sign = np.sign(values @ rest[name])[:, None] if name == "rotation" else 1
            change = np.abs(sign * values - rest[name]).max()
            if (node, name) in keys or change > _UNCHANGED * (
                1 + np.abs(rest[name]).max()
            ):
                keys[node, name] = values
    return keys


def write_gltf(
    motions: Sequence[Motion], headers: Sequence[Header], path: str | os.PathLike[str]
) -> None:
    """A skeleton without a mesh, and its animations. Motions are in mm, with y up."""
    skeleton, rest = motions[0].skeleton, _offsets(motions[0])[0] / METRE
    nodes = []
    for joint, name in enumerate(skeleton.joint_names):
        children = [j for j, parent in enumerate(skeleton.parents) if parent == joint]
        node = {"name": name, "translation": rest[joint].tolist()}
        nodes.append(node | ({"children": children} if children else {}))
    content = {
        "asset": {"version": "2.0", "generator": "motion-zoo"},
        "scene": 0,
        "scenes": [{"nodes": [0]}],
        "nodes": nodes,
        "skins": [{"joints": list(range(len(nodes)))}],  # This makes them bones.
    }
    document = Document(content)
    for motion, header in zip(motions, headers, strict=True):
        keys, offsets = {}, _offsets(motion) / METRE
        for joint in range(len(skeleton)):
            keys[joint, "rotation"] = to_gltf(motion.rotations[:, joint])
            if joint == 0 or np.abs(offsets - rest)[:, joint].max() > _UNCHANGED:
                keys[joint, "translation"] = offsets[:, joint]
        _add(document, keys, motion.frame_rate, header)
    document.save(path)


def _offsets(motion: Motion) -> np.ndarray:
    """`[time, joint, 3]`; the root's is its place in the world."""
    rest = np.tile(motion.skeleton.offsets, (len(motion), 1, 1))
    offsets = rest if motion.offsets is None else motion.offsets.astype(float)
    offsets[:, 0] = motion.root_positions
    return offsets


def _add(document: Document, keys: Keys, frame_rate: float, header: Header) -> None:
    tables = [(np.arange(len(next(iter(keys.values())))) / frame_rate)[:, None]]
    for (_, name), values in keys.items():
        # A change of sign would spin a simple player the long way.
        if name == "rotation":
            values = rot.make_continuous(rot.normalize(values)[:, None])[:, 0]
        tables.append(values.reshape(-1, 1) if name == "weights" else values)
    times, *outputs = document.add_accessors(tables)
    animations = document.json.setdefault("animations", [])
    taken = [str(each.get("name")) for each in animations]
    animations.append(
        {
            **header,
            "name": distinct([*taken, header["name"]])[-1],
            "samplers": [{"input": times, "output": output} for output in outputs],
            "channels": [
                {"sampler": number, "target": {"node": node, "path": name}}
                for number, (node, name) in enumerate(keys)
            ],
        }
    )
