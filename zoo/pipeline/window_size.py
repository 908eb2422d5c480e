"""The lengths of a window, and the rules that every way of cutting one follows."""

from typing import Any, NamedTuple

from zoo_core.errors import InputError
from zoo_core.geometry import Motion, PoseSpace
from zoo_core.geometry.motion import frame_stride


class WindowSize(NamedTuple):
    """A window is `input_frames` of past and then `output_frames` of future poses."""

    space: PoseSpace
    input_frames: int
    output_frames: int

    @property
    def lead(self) -> int:
        """An increment needs the frame before it, which is cut too and then dropped."""
        return int(self.space.has_increments)

    @property
    def length(self) -> int:
        return self.lead + self.input_frames + self.output_frames

    def fits(self, motion: Motion, slack: int = 0) -> bool:
        """Whether a motion of any rate lasts for a window, less `slack` frames."""
        stride = frame_stride(motion.frame_rate, self.space.frame_rate)
        return len(motion) - 1 >= (self.length - 1 - slack) * stride

    def split(self, windows: Any) -> list[Any]:
        """Poses `[window, length, joint, channel]` as their past and their future."""
        now = self.lead + self.input_frames
        return [windows[:, self.lead : now], windows[:, now:]]

    def none_fit(self) -> InputError:
        seconds = self.length / self.space.frame_rate
        return InputError(f"No recording is as long as one window, {seconds:.2f} s.")
