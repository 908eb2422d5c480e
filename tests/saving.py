"""The synthetic walk in every format, and in any axes, unit, order and clock."""

import dataclasses
from typing import NamedTuple

import numpy as np

from tests import users
from tests.users import RATE
from zoo_core.formats import write_bvh
from zoo_core.geometry import SKELETONS, Motion, Skeleton
from zoo_core.geometry import rotations as rot
from zoo_core.retarget.humanoid import UP_AXES, to_y_up

FRAMES = 80


class Way(NamedTuple):
    """How a motion is saved. `origin` is in mm, on the floor; `order` seeds a shuffle."""

    up: str = "y"
    is_mirrored: bool = False
    unit_mm: float = 1.0
    heading: float = 0.0
    origin: tuple = (0, 0, 0)
    order: int = 0
    first_frame: int = 0
    tilt: tuple = (0, 0, 0)

    @classmethod
    def drawn(cls, seed):
        draw = np.random.default_rng(seed)
        return cls(
            list(UP_AXES)[(seed + 1) % 6],
            seed % 4 in (0, 3),
            [10.0, 1000.0, 25.4, 1.0][draw.integers(4)],
            draw.uniform(-np.pi, np.pi),
            (draw.uniform(-2e4, 2e4), 0, draw.uniform(-2e4, 2e4)),
            seed + 1,
            int(draw.integers(1, 900)),
        )

    @property
    def turn(self):
        heading = rot.axis_angle_to_matrix(np.array([0, self.heading, 0]))
        tilt = rot.axis_angle_to_matrix(np.array(self.tilt, float))
        return to_y_up(self.up).T @ tilt @ heading

    @property
    def flip(self):
        return np.array([-1 if self.is_mirrored else 1, 1, 1])

    def points(self, points):
        return (points * self.flip + self.origin) @ self.turn.T / self.unit_mm

    def motion(self, motion):
        bones = np.array(motion.skeleton.offsets) * self.flip
        motion = Motion(
            dataclasses.replace(motion.skeleton, offsets=bones),
            motion.rotations * self.flip * self.flip[0],
            motion.root_positions * self.flip + self.origin,
            motion.frame_rate,
        )
        return motion.turned(self.turn).scaled(1 / self.unit_mm)

    def shuffled(self, count):
        if not self.order:
            return np.arange(count)
        return np.random.default_rng(self.order).permutation(count)


def reordered(motion, way):
    """The same tree, with each joint's children in another order."""
    old = motion.skeleton
    ranks = way.shuffled(len(old))
    order = sorted(
        range(len(old)), key=lambda j: ranks[[*old.ancestors(j)[::-1], j]].tolist()
    )
    skeleton = Skeleton(
        old.name,
        [old.joint_names[j] for j in order],
        [order.index(old.parents[j]) if j else -1 for j in order],
        [old.offsets[j] for j in order],
    )
    return motion.on(skeleton)


def smpl_walk():
    """`[time, 24, 3]` and travel in metres, with y up."""
    times = users.TIMES
    rotations, swing = np.zeros((len(times), 24, 3)), 0.4 * np.sin(6 * times)
    rotations[:, 1, 0], rotations[:, 2, 0], rotations[:, 4:6, 0] = swing, -swing, 0.4
    rotations[:, 16, 2], rotations[:, 17, 2] = -1.2, 1.2
    travel = times[:, None] * [0, 0, 1.0] + [0, 0.9, 0]
    return Motion(SKELETONS["smpl"], rotations, travel, RATE)


def _bvh(path, way):
    write_bvh(reordered(way.motion(users.WALK[:FRAMES]), way), path, unit_mm=1)


def _glb(path, way):
    motion = reordered(way.motion(users.WALK[:FRAMES]), way)
    users.Gltf(motion=motion, start=way.first_frame / RATE).save(path)


def _smpl(path, way):
    motion = way.motion(smpl_walk()[:FRAMES].scaled(1000))
    np.savez(
        path,
        poses=motion.rotations.reshape(FRAMES, -1),
        trans=motion.root_positions / 1000,
        frame_ids=way.first_frame + np.arange(FRAMES),
        fps=RATE,
    )


def _of_points(write, has_markers=False):
    def save(path, way):
        points, names = users.markers() if has_markers else (users.POINTS, users.NAMES)
        order = way.shuffled(len(names))
        points = way.points(points[:FRAMES, order])
        text = write(path, points, [names[n] for n in order], way)
        if isinstance(text, str):
            path.write_text(text)

    return save


def _times(way):
    return (way.first_frame + np.arange(FRAMES)) / RATE


def _wide(path, points, names, way):
    return users.wide(points, names, clock=("time", _times(way)), digits=7)


def _long(path, points, names, way):
    rows = (
        [time, name, *place.round(7)]
        for time, frame in zip(_times(way), points, strict=True)
        for name, place in zip(names, frame, strict=True)
    )
    return users.table([["time", "joint", *"xyz"]], rows)


def _npz(path, points, names, way):
    np.savez(
        path, positions=points, joint_names=names, frame_rate=RATE, times=_times(way)
    )


def _trc(path, points, names, way):
    unit = {1: "mm", 10: "cm", 25.4: "in", 1000: "m"}[way.unit_mm]
    return users.trc(points, names, unit, way.first_frame)


def _c3d(path, points, names, way):
    users.write_c3d(path, points, names, way.first_frame)


def _lab(write):
    return lambda path, points, names, way: write(points, names, way.first_frame)


SAVERS = {
    "rig.bvh": _bvh,
    "rig.glb": _glb,
    "smpl.npz": _smpl,
    "wide.csv": _of_points(_wide),
    "long.csv": _of_points(_long),
    "points.npz": _of_points(_npz),
    "motive.csv": _of_points(_lab(users.motive)),
    "vicon.csv": _of_points(_lab(users.vicon), has_markers=True),
    "qualisys.tsv": _of_points(_lab(users.qualisys), has_markers=True),
    "markers.trc": _of_points(_trc, has_markers=True),
    "markers.c3d": _of_points(_c3d, has_markers=True),
}


def possible(name, way):
    """The part of a way that a format can hold."""
    if name == "smpl.npz":
        return way._replace(is_mirrored=False, unit_mm=1.0)
    return way._replace(unit_mm=1.0) if name in ("vicon.csv", "qualisys.tsv") else way


def saved(folder, name, way=None):
    folder.mkdir(exist_ok=True)
    SAVERS[name](folder / name, way or Way())
    return folder / name
