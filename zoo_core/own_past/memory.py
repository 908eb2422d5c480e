"""A record that grows while a person moves, in the caller's own unit, axes and clock."""

import numpy as np

from zoo_core.own_past import gate
from zoo_core.own_past.matching import LASTING, RATE, Matches, Record


class Memory:
    """Points here are the common body's, `[time, 17, 3]` at 30 fps.

    Args:
        standard: The matrix, applied from the right, that makes them standard poses.
        time: When the first frame is, in seconds.
    """

    def __init__(self, standard: np.ndarray, time: float) -> None:
        self._standard, self._inverse = standard, np.linalg.inv(standard)
        self.unit_mm = np.sqrt(standard[0] @ standard[0])
        self._record = Record()
        self._start, self._frames = time, 0
        # The last search: its time, its matches and the gate's judgement of them.
        self._search: tuple[float, Matches, tuple[np.ndarray, np.ndarray]] | None = None

    @property
    def end(self) -> float:
        """The time of the last frame."""
        return self._start + (self._frames - 1) / RATE

    def missing(self, now: float) -> int:
        """How many frames lie between its end and `now`."""
        return int((now - self.end) * RATE + 1e-3)

    def extend(self, points: np.ndarray) -> None:
        self._record.extend(points @ self._standard)
        self._frames += len(points)

    def corrected(self, past: np.ndarray, future: np.ndarray, now: float) -> np.ndarray:
        """A network's forecast of the second up to `now`, in the person's own way.

        A search costs half as much as the network, so its matches serve for a few frames.
        """
        course = np.concatenate([past, future]).reshape(-1, 3) @ self._standard
        course = course.reshape(1, 2 * RATE, -1, 3)
        later = round((now - self._search[0]) * RATE, 3) if self._search else LASTING
        if self._search and 0 <= later < LASTING:
            evidence = gate.gather(self._search[1], course, later)
        elif matches := self._record.matches(
            course, max(round((now - self.end) * RATE, 3), 0)
        ):
            evidence = gate.gather(matches, course)
            self._search = now, matches, gate.judge(gate.fitted(), evidence)
        else:
            return future
        poses = gate.poses_of(
            gate.blend(evidence, *self._search[2]), course[:, RATE - 1, 0]
        )
        return (poses.reshape(-1, 3) @ self._inverse).reshape(future.shape)
