"""Random changes to training windows."""

import dataclasses
import functools
from typing import Annotated, Any

import numpy as np
import pydantic
import tensorflow as tf

from zoo.pipeline import sensor_noise
from zoo.pipeline.sensor_noise import Draw
from zoo.settings import Amount, Chance, Settings, with_released_names
from zoo_core.geometry import PoseSpace, Skeleton
from zoo_core.geometry import rotations as rot

_Factor = Annotated[float, pydantic.Field(ge=1, allow_inf_nan=False)]
_MOST_STIR = 0.2  # The share of its movement that a still window keeps at most.


@with_released_names
@dataclasses.dataclass(frozen=True)
class Augmentation:
    """Random changes to the training data, which are drawn anew for each window.

    A model of rotations can use only `mirror`, `reverse`, `speed` and `bend`.

    Attributes:
        mirror: The chance that left and right are exchanged.
        reverse: The chance that time runs backwards.
        speed: The largest change of pace: 1.25 plays at 0.8 to 1.25 times the speed.
        tilt: The largest turn of the whole body about each axis, in radians.
        bend: The largest turn of each single bone about each axis, in radians. It imitates
            another placement of the markers.
        amplitude: The largest factor on the movement from the last observed pose.
        proportions: The largest factor on a bone's length. Left and right get the same one.
        missing: The chance that an end joint lies on its parent, on both sides of the body.
        noise: The largest jitter of the past in mm. Half of the windows get none.
        short_past: The chance that the past starts late, with its first pose repeated.
            Above 0, windows may also begin before their recording does.
        still: The chance that the whole window holds the last observed pose, or barely
            moves.
        in_place: The chance that the root's travel is removed. Either all of it is removed,
            as in landmarks that are measured from the hips, or its mean, as on a treadmill.
        tracking_noise: The largest slowly changing error of a joint in mm, as video
            trackers make it. A quarter of the windows get some, in both past and future.
        hidden: The chance that some joints are occluded in the past, each for up to 0.3 s.
    """

    mirror: Chance = 0.0
    reverse: Chance = 0.0
    speed: _Factor = 1.0
    tilt: Amount = 0.0
    bend: Amount = 0.0
    amplitude: _Factor = 1.0
    proportions: _Factor = 1.0
    missing: Chance = 0.0
    noise: Amount = 0.0
    short_past: Chance = 0.0
    still: Chance = 0.0
    in_place: Chance = 0.0
    tracking_noise: Amount = 0.0
    hidden: Chance = 0.0

    def __post_init__(self) -> None:
        AugmentationSettings.checked(dataclasses.asdict(self))

    @property
    def varies_poses(self) -> bool:
        return self != Augmentation(self.mirror, self.reverse, self.speed)

    @property
    def needs_positions(self) -> bool:
        return dataclasses.replace(self, bend=0).varies_poses

    def lost_frames(self, frames: int) -> int:
        """The most frames at the start of a past that `short_past` may replace."""
        return int(0.85 * frames) if self.short_past else 0

    def bent(
        self, skeleton: Skeleton, rotations: tf.Tensor, draws: tf.Tensor
    ) -> tf.Tensor:
        """Applies `bend` to axis-angle poses `[window, time, joint, 3]`.

        The draws `[window, joint, 3]` are uniform. The root is not changed, and a hinge
        still turns about its one axis.
        """
        free = skeleton.varying_axes & (np.arange(len(skeleton)) > 0)[:, None]
        turns = self.bend * free * (2 * draws[:, None] - 1)
        return rot.quaternion_to_axis_angle(
            rot.multiply(*map(rot.axis_angle_to_quaternion, (rotations, turns)))
        )

    def varied(
        self, space: PoseSpace, past: tf.Tensor, future: tf.Tensor, draw: Draw
    ) -> list[tf.Tensor]:
        """Applies the changes for positions to windows `[window, time, joint, 3]`."""
        frames = past.shape[1]

        # XLA fuses these steps well, but is slow to draw the many numbers of noise.
        @functools.partial(tf.function, jit_compile=True, autograph=False)
        def performed(poses: tf.Tensor) -> tf.Tensor:
            poses = self._on_other_bones(space, poses, frames, draw)
            return _in_place(poses, self.in_place, draw) if self.in_place else poses

        poses = performed(tf.concat([past, future], 1))
        if self.tracking_noise:
            poses += sensor_noise.tracking_noise(
                poses.shape, self.tracking_noise, space.frame_rate, draw
            )
        past, future = poses[:, :frames], poses[:, frames:]
        if self.hidden:
            past = sensor_noise.with_hidden_joints(
                past, self.hidden, space.frame_rate, draw
            )
        if self.noise:
            past += sensor_noise.jitter(past.shape, self.noise, draw)
        if self.short_past:
            past = sensor_noise.started_late(
                past, self.short_past, self.lost_frames(frames), draw
            )
        return [past, future]

    def _on_other_bones(
        self, space: PoseSpace, poses: tf.Tensor, observed: int, draw: Draw
    ) -> tf.Tensor:
        skeleton, count = space.skeleton, len(space.skeleton)
        sources, twins = np.array(space.position_sources), np.arange(count)
        for left, right in skeleton.mirror_pairs:
            twins[right] = left
        # Joints that always coincide must be changed alike, and fixed ones not at all.
        alike = np.maximum(sources, 0)
        moving = (sources > 0)[:, None].astype(np.float32)

        def spread(*shape: int) -> tf.Tensor:
            return 2 * draw(*shape) - 1

        turns = self.bend * moving * tf.gather(spread(count, 3), alike, axis=1)
        matrices = rot.axis_angle_to_matrix(turns + self.tilt * spread(1, 3))
        lengths = self.proportions ** spread(count)
        is_end = ~np.isin(np.arange(count), skeleton.parents)
        lengths = tf.where(is_end & (draw(count) < self.missing), 0.0, lengths)
        matrices *= tf.gather(lengths, twins[alike], axis=1)[..., None, None]

        # With time last, every step below is a product of large matrices.
        points = tf.transpose(poses, [2, 0, 3, 1])
        root = points[:1]
        bones = points - tf.gather(points, np.maximum(skeleton.parents, 0))
        if self.amplitude > 1 or self.still:
            factor = self.amplitude ** spread(1, 1)
            if self.still:
                stir = _MOST_STIR * draw(1, 1) ** 3
                factor *= tf.where(draw(1, 1) < self.still, stir, 1)

            def scaled(values: tf.Tensor) -> tf.Tensor:
                last = values[..., observed - 1 : observed]
                return last + factor * (values - last)

            root = scaled(root)
            bones = scaled(bones) * _length(bones) / _length(scaled(bones))
        matrices = tf.transpose(matrices, [1, 0, 2, 3])
        bones = sum(matrices[..., c, None] * bones[:, :, c, None] for c in range(3))
        points = root + tf.tensordot(skeleton.chains, bones, 1)
        return tf.transpose(points, [1, 3, 0, 2])


# The same fields as checked settings, which a recipe has among its own.
_FIELDS: Any = {f.name: (f.type, f.default) for f in dataclasses.fields(Augmentation)}
AugmentationSettings: Any = pydantic.create_model(
    "Augmented", __base__=Settings, **_FIELDS
)


def _in_place(poses: tf.Tensor, chance: float, draw: Draw) -> tf.Tensor:
    path = poses[:, :, :1] * [1.0, 0.0, 1.0]
    share = np.linspace(0, 1, poses.shape[1], dtype=np.float32)[:, None, None]
    belt = path[:, :1] + share * (path[:, -1:] - path[:, :1])
    lot = draw(1, 1, 1)
    return tf.where(lot < chance, poses - tf.where(lot < chance / 2, path, belt), poses)


def _length(bones: tf.Tensor) -> tf.Tensor:
    return tf.sqrt(tf.reduce_sum(tf.square(bones), 2, keepdims=True) + 1e-6)
