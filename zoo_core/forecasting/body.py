"""Running a model of the common body: normalise, predict and denormalise.

Files, streams and the prediction radius all go through `StandardPast`.
"""

import numpy as np

from zoo_core.errors import InputError
from zoo_core.forecasting.rollout import keeping_pace
from zoo_core.retarget.humanoid import BODY, since_last_cut
from zoo_core.runtime.model import Model, abilities


def uses_body(model: Model) -> bool:
    return model.space.skeleton.has_joints_of(BODY)


def check_body_model(model: Model) -> None:
    if not (uses_body(model) and model.space.root == "world"):
        raise InputError(
            f"'{model.name}' is no model of the common body with root=world."
        )


class StandardPast:
    """A past in standard poses: y up, legs of 850 mm, and the last pelvis at the origin.

    Args:
        model: The model of the common body that is to read it.
        points: The body's joints `[time, 17, 3]` at the model's rate, in any unit and axes.
        standard: The matrix, applied from the right, that gives them y up and that size.

    Attributes:
        seen: The standard poses since the last cut.
        unit_mm: The length of the points' unit on the standard body.
    """

    def __init__(self, model: Model, points: np.ndarray, standard: np.ndarray) -> None:
        self._model = model
        self._origin = points[-1, 0]
        self.unit_mm = np.sqrt(standard[0] @ standard[0])
        self._inverse = standard.T / self.unit_mm**2
        self.seen = since_last_cut(
            (points - self._origin) @ standard, model.space.frame_rate
        )

    def inputs(self) -> np.ndarray:
        """`[1, input_frames, 17, 3]`. A short past repeats its first pose, as in training."""
        return self.as_read(self.seen)[None]

    def as_read(self, points: np.ndarray) -> np.ndarray:
        """The frames of a past that the model reads."""
        return points[
            np.maximum(np.arange(-self._model.input_frames, 0), -len(self.seen))
        ]

    def future(self, frames: int, model: Model | None = None) -> np.ndarray:
        """The last standard pose and the `frames` after it, `[1 + frames, 17, 3]`.

        `model` stands in for its own: one of its futures, or it with the person's past.
        """
        model = model or self._model
        if frames > model.output_frames and abilities(model).keeps_pace:
            future = keeping_pace(model, self.inputs()[0], frames)
        else:
            future = model.forecast(self.inputs(), frames)[0]
        return np.concatenate([self.seen[-1:], future])

    def restored(self, poses: np.ndarray) -> np.ndarray:
        """Standard poses in the unit, axes and place of the points."""
        return (poses.reshape(-1, 3) @ self._inverse + self._origin).reshape(
            poses.shape
        )
