"""The options of every model."""

from typing import Any, Literal

from zoo.settings import Count, Positive, Settings

Representation = Literal["positions", "axis_angle", "quaternion", "matrix"]
Root = Literal["fixed", "oriented", "turns", "steps", "world"]
Joints = Literal["moving", "whole", "all"] | tuple[int, ...]
Normalization = Literal["none", "metres", "std", "variance", "pooled"]


class Options(Settings):
    """The options that all models share. `PoseSpace` and `PoseCodec` explain them."""

    skeleton: str | dict[str, Any]
    frame_rate: Positive
    representation: Representation = "positions"
    root: Root = "fixed"
    input_frames: Count = 50
    output_frames: Count = 25
    joints: Joints = "moving"
    normalization: Normalization = "none"
