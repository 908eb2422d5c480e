"""A protocol: everything that must be the same for two scores to compare."""

import dataclasses
from collections.abc import Sequence

from zoo.evaluation.measures import Measure
from zoo.evaluation.window_rules import WindowRule
from zoo.pipeline.subject_splits import SubjectSplit
from zoo_core.errors import look_up
from zoo_core.geometry import Motion, PoseSpace, Skeleton
from zoo_core.geometry.motion import frame_stride
from zoo_core.runtime.matching import Takes


@dataclasses.dataclass(frozen=True)
class Protocol:
    """
    Attributes:
        name: Its name on the command line.
        about: One line for lists.
        dataset: The TFDS dataset, with its config.
        frame_rate: The true rate that models must have.
        windows: Which windows are scored.
        horizons_ms: The horizons as published tables label them.
        measures: What is computed. The first is the headline.
        labelled_rate: The rate that those labels assume, where it is not the true one.
        thinning_rate: Every floor(recorded rate / this)-th frame is kept. By default,
            recordings are resampled to `frame_rate`.
        actions: If given, these are expected and weigh the same in the average.
            Otherwise all windows weigh the same.
        root: What the scored poses keep of the root; see `PoseSpace`.
        notes: What every report must say.
        subjects: Its own splits and bones, which a recipe of this protocol also trains on.
        scored_joints: If its measures read only some joints, those.
        most_peers: The multimodal ground truth is thinned to about this many windows.
    """

    name: str
    about: str
    dataset: str
    frame_rate: float
    windows: WindowRule
    horizons_ms: Sequence[int]
    measures: Sequence[Measure]
    labelled_rate: float | None = None
    thinning_rate: float | None = None
    actions: Sequence[str] = ()
    root: str = "fixed"
    notes: Sequence[str] = ()
    subjects: SubjectSplit | None = None
    scored_joints: Sequence[int] = ()
    most_peers: int | None = None

    def __repr__(self) -> str:
        return f"<Protocol {self.name} on {self.dataset}: {self.about}>"

    @property
    def horizon_frames(self) -> list[int]:
        """How many frames are predicted up to each horizon."""
        rate = self.labelled_rate or self.frame_rate
        return [max(round(ms * rate / 1000), 1) for ms in self.horizons_ms]

    @property
    def true_horizons_ms(self) -> list[int]:
        return [round(1000 * n / self.frame_rate) for n in self.horizon_frames]

    def up_to(self, frames: int) -> "Protocol":
        """The same windows, scored only within `frames`, or at the first horizon."""
        count = max(sum(horizon <= frames for horizon in self.horizon_frames), 1)
        return dataclasses.replace(self, horizons_ms=self.horizons_ms[:count])

    def only(self, measure: str | None) -> "Protocol":
        """The same with one measure: the named one, or the headline."""
        by_name = {each.name: each for each in self.measures}
        chosen = look_up("metric", measure, by_name) if measure else self.measures[0]
        return dataclasses.replace(self, measures=[chosen])

    def at_rate(self, motion: Motion) -> Motion:
        """A recording's frames as the model gets them."""
        if self.thinning_rate is None:
            return motion.resampled(self.frame_rate)
        stride = int(frame_stride(motion.frame_rate, self.thinning_rate))
        # Whatever rate that leaves is passed off as the protocol's, as published.
        return dataclasses.replace(
            motion[:: max(stride, 1)], frame_rate=self.frame_rate
        )

    def space(self, skeleton: Skeleton, representation: str) -> PoseSpace:
        return PoseSpace(skeleton, representation, self.frame_rate, self.root)

    def usual_joints(self, space: PoseSpace) -> list[int]:
        """The joints that published models predict: the scored ones, or all that can move."""
        if space.is_rotational:
            return list(range(len(space.skeleton)))
        moving = [j for j, source in enumerate(space.position_sources) if source == j]
        return list(self.scored_joints or moving)

    def fault(self, model: Takes, skeleton: Skeleton) -> str | None:
        """Why a model cannot be scored here on a dataset of this skeleton, if so."""
        space = model.space
        needs_angles = any(m.representation != "positions" for m in self.measures)
        keeps_root = space.root == self.root or (
            space.is_rotational and self.root == "fixed"
        )
        if not space.skeleton.has_joints_of(skeleton):
            return space.skeleton.difference(skeleton, "the model", "the data")
        if frame_stride(space.frame_rate, self.frame_rate) != 1:
            return f"it runs at {space.frame_rate:g} fps, not {self.frame_rate:g}"
        if needs_angles and not space.is_rotational:
            return "it predicts positions, and the protocol scores angles"
        if not keeps_root:
            return f"its root is '{space.root}', and the protocol's is '{self.root}'"
        if model.input_frames > self.windows.past:
            return (
                f"it reads {model.input_frames} frames, of {self.windows.past} allowed"
            )
        return None
