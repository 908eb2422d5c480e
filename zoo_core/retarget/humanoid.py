"""A rig whose joints are mapped to the common body."""

import dataclasses
import functools
from collections.abc import Mapping, Sequence

import numpy as np

from zoo_core.errors import look_up
from zoo_core.geometry import SKELETONS, Motion, Skeleton
from zoo_core.geometry import rotations as rot
from zoo_core.retarget.ik import LESSER, Pose, joint_positions, unit, with_turns
from zoo_core.retarget.shape import junction, path

BODY = SKELETONS["body"]
# Rigs differ most along the spine, so these two lie between joints that all agree on.
_MIDPOINTS = {"pelvis": "hip", "chest": "shoulder"}
MAPPED = [name for name in BODY.joint_names if name not in _MIDPOINTS]
OPTIONAL = ["head", "left_toe", "right_toe", "left_wrist", "right_wrist"]

UP_AXES = {
    sign + axis: np.eye(3)["xyz".index(axis)] * (-1 if sign else 1)
    for sign in ("", "-")
    for axis in "yzx"
}
Up = str | np.ndarray  # One of those; or any direction, for a tilted capture.

# Thighs and upper arms twist with the plane of their limb, so that knees and elbows stay
# hinges. This pull is weak enough to take a few frames where that plane first shows.
_HINGE_PULL = 0.01
MIRRORED = -0.2  # Below this `facing`, the sides are not what their names say.
_USUAL_UPS = ("y", "z", "-y")
_BOLT_UPRIGHT = 0.95  # More than a body in a press-up reaches.
_PLAINLY_UPRIGHT = 0.7  # The cosine of 45 degrees: no other axis can do as well.
_CUT_MM_PER_S = 3000  # No body gains this much speed, on all joints, in one frame.
_INDEX = {name: joint for joint, name in enumerate(BODY.joint_names)}
# Where each joint's direction starts: at its parent, or across the hips and shoulders.
_STARTS = np.maximum(BODY.parents, 0)
for _role in _MIDPOINTS.values():
    _STARTS[_INDEX[f"left_{_role}"]] = _INDEX[f"right_{_role}"]
_HINGES = np.array(
    [_INDEX[n] for n in ("left_knee", "right_knee", "left_elbow", "right_elbow")]
)
_CROSS = np.cross(np.eye(3)[:, None], np.eye(3)).reshape(9, 3)  # np.cross is slow.
_IS_KNEE = np.array([1, 1, 0, 0])
LEG_BONES = ["left_knee", "left_ankle", "right_knee", "right_ankle"]
_LEG_ENDS = np.array([_INDEX[name] for name in LEG_BONES])
LEG_MM = sum(np.linalg.norm(BODY.offsets[_INDEX[name]]) for name in LEG_BONES) / 2


def upright(up: Up) -> np.ndarray:
    """The rotation, applied from the right, that turns `up` into y."""
    y = look_up("up axis", up, UP_AXES) if isinstance(up, str) else up
    x = np.eye(3)[np.abs(y).argmax() - 1]
    x = unit(x - (x @ y) * y)
    return np.stack([x, y, np.cross(x, y)], 1)


def leg_lengths(points: np.ndarray) -> np.ndarray:
    """`[time]`: thigh and shin together, in the mean of both legs."""
    bones = points[:, _LEG_ENDS] - points[:, _LEG_ENDS - 1]
    return np.sqrt(np.vecdot(bones, bones)).sum(1) / 2


def to_y_up(up: str) -> np.ndarray:
    """The least turn that takes one of `UP_AXES` to y, as a matrix for column vectors."""
    axis = np.cross(look_up("up axis", up, UP_AXES), UP_AXES["y"])
    turn = np.array([np.pi, 0, 0]) if up == "-y" else axis * np.pi / 2
    return rot.axis_angle_to_matrix(turn).round()


def since_last_cut(poses: np.ndarray, frame_rate: float) -> np.ndarray:
    """Leaves out what precedes a jump that no body makes, as from a leading T-pose.

    `poses` are the body's joints `[time, 17, 3]` at standard size.
    """
    steps = poses[1:] - poses[:-1]
    speeds = np.sqrt(np.vecdot(steps, steps)).mean(-1) * frame_rate
    if speeds.max(initial=0) <= _CUT_MM_PER_S:
        return poses
    cuts = np.flatnonzero(speeds[:-1] > _CUT_MM_PER_S + 3 * np.median([0, *speeds]))
    return poses[cuts[-1] + 1 :] if len(cuts) else poses


@dataclasses.dataclass(frozen=True)
class Humanoid:
    """The mapping between a rig and the 17 joints of the common body.

    In its methods, "points" are the positions of those joints, `[time, 17, 3]`, in the
    rig's units and axes.

    Attributes:
        skeleton: The rig.
        joints: The rig's joint for each of the body's. One that is missing lies on the
            joint before it.
    """

    skeleton: Skeleton
    joints: Mapping[str, int]

    @property
    def mapping(self) -> dict[str, str | None]:
        """The rig's names for the body's joints, in the form of an override file."""
        names = self.skeleton.joint_names
        return {n: names[self.joints[n]] if n in self.joints else None for n in MAPPED}

    def with_sides_exchanged(self, only_arms: bool = False) -> "Humanoid":
        twins = [BODY.joint_names[joint] for joint in BODY.mirror_order]
        if only_arms:
            twins[: _INDEX["chest"]] = BODY.joint_names[: _INDEX["chest"]]
        joints = {twins[_INDEX[name]]: joint for name, joint in self.joints.items()}
        return Humanoid(self.skeleton, joints)

    def points(self, positions: np.ndarray) -> np.ndarray:
        """Picks the points from the positions of all of the rig's joints."""
        points: list[np.ndarray] = []
        for name, parent in zip(BODY.joint_names, BODY.parents, strict=True):
            if name in _MIDPOINTS:
                points.append(positions[..., self._both(_MIDPOINTS[name]), :].mean(-2))
            elif name in self.joints:
                points.append(positions[..., self.joints[name], :])
            else:
                points.append(points[parent])
        return np.stack(points, -2)

    def points_of(self, motion: Motion) -> np.ndarray:
        """Returns a motion's points, and skips the joints that they do not depend on."""
        part = Humanoid(BODY, {name: n for n, name in enumerate(self.joints)})
        return part.points(joint_positions([motion], [*self.joints.values()])[:, 0])

    @staticmethod
    def bone(points: np.ndarray, name: str) -> np.ndarray:
        """The vector `[time, 3]` that leads to one of the body's joints."""
        return points[:, _INDEX[name]] - points[:, BODY.parents[_INDEX[name]]]

    @classmethod
    def facing(cls, points: np.ndarray) -> float:
        """Returns a positive number if knees and toes agree with the left and right sides."""
        across, evidence = unit(cls.bone(points, "left_hip")), 0.0
        for side in "left", "right":
            thigh, shin, foot = (
                unit(cls.bone(points, f"{side}_{n}")) for n in ("knee", "ankle", "toe")
            )
            turns = np.cross(thigh, shin) + np.cross(foot, shin)
            evidence += (turns * across).sum(-1).mean() / 2
        return float(evidence)

    def up_axis(self, points: np.ndarray) -> tuple[str, float]:
        """Returns the axis that best leads from feet to chest, and the cosine between them."""
        feet = points[:, [_INDEX["left_ankle"], _INDEX["right_ankle"]]].mean(1)
        upward = unit(points[:, _INDEX["chest"]] - feet).mean(0)
        name = max(UP_AXES, key=lambda name: UP_AXES[name] @ upward)
        # Someone who leans along an axis that is rarely up is more likely on the floor.
        if name not in _USUAL_UPS and UP_AXES[name] @ upward < _BOLT_UPRIGHT:
            name = max(_USUAL_UPS, key=lambda name: UP_AXES[name] @ upward)
        return name, float(UP_AXES[name] @ upward)

    def guess_up(self, motion: Motion) -> tuple[str, list[str]]:
        """Returns a motion's up axis, with a note for the user unless it is clearly y."""
        up, upright = self.up_axis(self.points(motion.thinned().positions()))
        if up == "y" and upright >= _PLAINLY_UPRIGHT:
            return up, []
        return up, [f"Up is taken to be {up}. If that is wrong, pass `up`."]

    def to_standard(self, points: np.ndarray, up: Up = "y") -> np.ndarray:
        """The matrix, applied from the right, that gives y up and the body's leg length."""
        return upright(up) * LEG_MM / np.median(leg_lengths(points))

    def on_body(self, motion: Motion, up: Up = "y") -> Motion:
        """Returns the motion on the common body at standard size, as sliding joints."""
        points = self.points(motion.positions())
        return Motion.from_positions(
            BODY, points @ self.to_standard(points, up), motion.frame_rate
        )

    def posed(self, past: Motion, points: np.ndarray, frame_rate: float) -> Motion:
        """Continues the rig's motion `past` so that it follows `points`.

        The first frame of `points` is the last frame of `past`.
        """
        return self.posed_together(past, points[:, None], frame_rate)[0]

    def posed_together(
        self,
        past: Motion,
        points: np.ndarray,
        frame_rate: float,
        guides: Sequence[Motion] = (),
    ) -> list[Motion]:
        """Does the work of `posed` for many futures, `[time, future, 17, 3]`, at once.

        A rotation that the points do not determine stays as it is, or follows that future's
        guide.
        """
        mapped = tuple(self.joints.values())
        skeleton, kept = self.skeleton.leading_to(mapped)
        part = Humanoid(skeleton, {k: kept.index(j) for k, j in self.joints.items()})
        aimed = [kept.index(joint) for joint in self.aimed]
        limbs = [part.joints[BODY.joint_names[n - 1]] for n in _HINGES]

        # The latest bends of each knee and elbow, turned along with the limb since then.
        recent = Pose.of([past[::-1].thinned(60)], mapped)
        upper = recent.world[:, 0, limbs]
        bends = _bends(_directions(part.points(recent.positions(recent.world)[:, 0])))
        bends = np.vecmat(bends, upper @ upper[0].mT)
        latest = bends[bends.any(-1).argmax(0), np.arange(len(_HINGES))]

        pose, starts = Pose.of(guides or [past[-1:]], mapped), None
        if guides:
            directions = _directions(part.points(pose.positions(pose.world)))
            hinges = np.vecmat(_hinges(directions[0], latest), upper[0])
            starts = self._aims(directions, np.matvec(pose.world[:, :, limbs], hinges))
        world = pose.turned(aimed, self.aims(points, latest), starts)
        return with_turns(
            guides or [past.held(len(points), frame_rate)] * points.shape[1],
            self.aimed,
            pose.local(world)[:, :, aimed],
            pose.root(world, part.hips, points[:, :, 0]),
        )

    def aims(self, points: np.ndarray, bends: np.ndarray | None = None) -> np.ndarray:
        """Returns two directions for each `aimed` joint, `[time, ..., joint, 2, 3]`.

        The joint turns with those directions. `bends` `[4, 3]` gives the axes of the knees
        and elbows in the first frame, for when that frame alone does not show them.
        """
        directions = _directions(points)
        normals = _bends(directions)
        normals[0] = _hinges(directions[0], normals[0] if bends is None else bends)
        return self._aims(directions, normals)

    def _aims(self, directions: np.ndarray, hinges: np.ndarray) -> np.ndarray:
        sources = np.concatenate([directions, hinges], -2)
        weights = self._aim_weights[1]
        aims = weights.reshape(-1, weights.shape[-1]) @ sources
        return aims.reshape(*aims.shape[:-2], -1, 2, 3)

    @property
    def aimed(self) -> list[int]:
        """The rig's joints that a forecast turns."""
        return self._aim_weights[0]

    @property
    def hips(self) -> list[int]:
        return self._both("hip")

    @functools.cached_property
    def trunk(self) -> dict[str, int]:
        """The rig's joints that turn the pelvis, bend the spine, and so on."""
        skeleton, shoulders = self.skeleton, self._both("shoulder")
        pelvis = junction(skeleton, self._both("hip") + shoulders)
        above = skeleton.parents[pelvis]
        if pelvis and "pelvis" in skeleton.joint_names[above].lower():
            pelvis = above  # A Biped's thighs hang on its first spine joint.
        hips, chest = (junction(skeleton, self._both(n)) for n in ("hip", "shoulder"))
        neck = path(skeleton, chest, self.joints.get("head", chest))[:-1]
        chains = {
            "pelvis": [pelvis, *skeleton.ancestors(pelvis)],
            "spine": path(skeleton, junction(skeleton, [hips, chest]), chest),
            "chest": path(skeleton, pelvis, chest)[::-1],
            "neck": neck,
        }
        turning = {n: [j for j in js if skeleton.axes[j]] for n, js in chains.items()}
        return {name: joints[0] for name, joints in turning.items() if joints}

    @functools.cached_property
    def feet(self) -> list[list[int]]:
        """Each of the rig's ankles, with all joints beyond it."""
        chains = self.skeleton.chains
        return [np.flatnonzero(chains[:, j]).tolist() for j in self._both("ankle")]

    @functools.cached_property
    def anatomy(self) -> list[int]:
        """The rig's pelvis and all joints beyond it, without the control joints above it."""
        return np.flatnonzero(
            self.skeleton.chains[:, self.trunk.get("pelvis", 0)]
        ).tolist()

    def _both(self, role: str) -> list[int]:
        return [self.joints[f"left_{role}"], self.joints[f"right_{role}"]]

    @functools.cached_property
    def _aim_weights(self) -> tuple[list[int], np.ndarray]:
        """`aimed`, and each one's two aims as sums of the 17 bones and the 4 hinges."""
        bones, hinges = np.split(np.eye(len(BODY) + len(_HINGES)), [len(BODY)])
        hips, shoulders, trunk, head = (
            bones[_INDEX[name]]
            for name in ("left_hip", "left_shoulder", "chest", "head")
        )
        wanted = {
            "pelvis": [hips, LESSER * trunk],
            "chest": [shoulders, LESSER * trunk],
            "spine": [trunk, LESSER * (hips + shoulders)],
            "neck": [head, 0 * head],
        }
        if self.trunk.get("spine") == self.trunk.get("chest"):
            wanted["spine"] = [trunk, LESSER * shoulders]
        aims = {self.trunk[name]: wanted[name] for name in wanted if name in self.trunk}
        for joint, name in enumerate(BODY.joint_names):
            parent = BODY.joint_names[BODY.parents[joint]]
            if name in self.joints and parent not in _MIDPOINTS:
                hinge = _HINGE_PULL * (joint == _HINGES) @ hinges
                aims[self.joints[parent]] = [bones[joint], hinge]
        joints = [joint for joint in sorted(aims) if self.skeleton.axes[joint]]
        weights = np.array([aims[joint] for joint in joints])
        return joints, weights.reshape(-1, 2, len(head))


def _directions(points: np.ndarray) -> np.ndarray:
    """Those that lead to the body's joints from their `_STARTS`, `[..., 17, 3]`."""
    return unit(points - points[..., _STARTS, :])


def _bends(directions: np.ndarray) -> np.ndarray:
    """`[..., 4, 3]`: each limb's normal, by how far it is bent; zero if nearly straight."""
    upper, lower = directions[..., _HINGES, :], directions[..., _HINGES + 1, :]
    products = upper[..., None] * lower[..., None, :]
    normals = products.reshape(*upper.shape[:-1], 9) @ _CROSS
    sines = np.sqrt(np.vecdot(normals, normals))[..., None]
    return normals * (1 - 0.2 / np.maximum(sines, 0.2))


def _hinges(directions: np.ndarray, bends: np.ndarray) -> np.ndarray:
    """The axes of knees and elbows. A knee that never bent turns about the hips' line."""
    guess = _IS_KNEE[:, None] * directions[..., _INDEX["left_hip"], None, :]
    return unit(np.where(bends.any(-1, keepdims=True), bends, guess))
