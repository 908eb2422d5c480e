"""From a file's timestamps or frame numbers to evenly spaced frames."""

from typing import NamedTuple

import numpy as np

from zoo_core.errors import InputError
from zoo_core.formats.files import MAX_RATE, MAX_SAMPLES, MIN_RATE, File
from zoo_core.geometry import curves

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}

_ON_TIME = 0.15  # A stamp within this share of a step of its slot is only rounded.
_NEIGHBOURS = (
    1.75  # Rows further apart than this many steps have lost one between them.
)


class Clock(NamedTuple):
    """Where a clip's frames lie on its file's own clock, and among its frame numbers.

    Attributes:
        start: The first frame's time in seconds. None if it follows from the `number`.
        period: The seconds per frame. None if they follow from the frame rate.
        number: The first frame's number. None if the file numbers no frames.
        step: From one number to the next.
        base: The number that a take starts with.
    """

    start: float | None = None
    period: float | None = None
    number: int | None = None
    step: int = 1
    base: int = 1

    def numbers(self, frames: np.ndarray) -> np.ndarray:
        return (self.base if self.number is None else self.number) + frames * self.step

    def times(self, frames: np.ndarray, frame_rate: float) -> np.ndarray:
        period = self.period or 1 / frame_rate
        if self.start is not None:
            return self.start + frames * period
        return (self.numbers(frames) - self.base) / self.step * period

    def numbered(self, numbers: np.ndarray, base: int = 1) -> "Clock":
        """With the rows' own numbers, if those are whole ones."""
        known = np.unique(numbers[np.abs(numbers) < 1e15])
        if not len(known) or (known % 1).any():
            return self
        step = int(np.diff(known).min()) if len(known) > 1 else 1
        first = int(known[0])
        return self._replace(number=first, step=step, base=min(base, max(first, 0)))


def evenly_spaced(
    file: File, values: np.ndarray, stamps: np.ndarray, unit: str | None
) -> tuple[np.ndarray, Clock, list[str]]:
    """Rows `[time, joint, 3]` at one rate, with NaN for lost ones; their clock; and notes.

    Args:
        file: For messages.
        values: The rows as they are in the file.
        stamps: The time of each.
        unit: A key of `SECONDS`; None to take the one that gives a usable rate.
    """
    last = stamps[np.isfinite(stamps)].max(initial=-np.inf)
    values, stamps = _in_order(file, values, stamps, "times")
    if len(stamps) < 2:
        return values, Clock(), []
    steps, notes = np.diff(stamps), []
    # Most steps are single ones. Their mean is more exact than any rounded one.
    step = steps[steps < _NEIGHBOURS * np.median(steps)].mean()
    if unit is None:
        # Usable rates span less than a factor of 1,000, so at most one unit gives one.
        rates = {name: round(1 / (step * length)) for name, length in SECONDS.items()}
        unit = next((u for u in rates if MIN_RATE <= rates[u] <= MAX_RATE), "s")
        if unit != "s":
            notes.append(f"Its times are taken to be in {unit}.")
    _check_length(file, stamps[-1] / step, values)
    slots = np.concatenate([[0], np.cumsum(np.maximum(np.round(steps / step), 1))])
    if np.abs(
        stamps / stamps[-1] * slots[-1] - slots
    ).max() <= _ON_TIME or _only_rounded(stamps, slots):
        step = stamps[-1] / slots[-1]
        values = _in_slots(values, slots)
    else:
        values = _interpolated(values, stamps, step)
        notes.append("Its frames are unevenly spaced, and were resampled.")
    start = last - step * (len(values) - 1)
    return values, Clock(start * SECONDS[unit], step * SECONDS[unit]), notes


def tidy_rate(rate: float) -> float:
    """Whole, if only a file's rounding says that it is not."""
    return float(round(rate) if abs(rate - round(rate)) < 5e-4 * rate else rate)


def by_frame_number(file: File, values: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    """With NaN for the frames that are left out. Every n-th frame counts as all."""
    values, numbers = _in_order(file, values, numbers, "frame numbers")
    if len(numbers) < 2:
        return values
    step = np.diff(numbers).min()
    _check_length(file, numbers[-1] / step, values)
    return _in_slots(values, np.round(numbers / step))


def _in_order(
    file: File, values: np.ndarray, stamps: np.ndarray, what: str
) -> tuple[np.ndarray, np.ndarray]:
    """Without rows that have no stamp or repeat one, and counted from 0."""
    known = np.isfinite(stamps)
    rows, stamps = np.flatnonzero(known), stamps[known]
    if not len(stamps):
        raise InputError(f"{file}: the file holds no frames.")
    if len(back := np.flatnonzero(np.diff(stamps) < 0)):
        raise InputError(
            f"{file}: its {what} go back after {stamps[back[0]]:g}. Sort the rows, or "
            "save each take in its own file."
        )
    fresh = np.diff(stamps, prepend=-np.inf) > 0
    if fresh.mean() < 0.7:
        raise InputError(
            f"{file}: its {what} repeat, as those of several people or of a coarse clock "
            "do. Keep one person, or remove that column and pass `frame_rate`."
        )
    values = values if fresh.sum() == len(values) else values[rows[fresh]]
    return values, stamps[fresh] - stamps[0]


def _only_rounded(stamps: np.ndarray, slots: np.ndarray) -> bool:
    """Whether even times would read so, once written to the millisecond."""
    even = slots * stamps[-1] / slots[-1]
    return any(
        np.allclose(stamps / tick, np.round(stamps / tick), 0, 1e-4)
        and np.abs(stamps - even).max() <= min(tick, even[1] / 2)
        for tick in (1e-3, 1e-2, 1.0)
    )


def _check_length(file: File, frames: float, values: np.ndarray) -> None:
    if not frames * values.shape[1] <= min(MAX_SAMPLES, 20 * values[..., 0].size + 1e6):
        raise InputError(
            f"{file}: its clock jumps so far that it would have {frames:,.0f} frames. "
            "Save each take in its own file."
        )


def _in_slots(values: np.ndarray, slots: np.ndarray) -> np.ndarray:
    if slots[-1] + 1 == len(values):
        return values
    spaced = np.full((int(slots[-1]) + 1, *values.shape[1:]), np.nan, values.dtype)
    spaced[slots.astype(int)] = values
    return spaced


def _interpolated(values: np.ndarray, stamps: np.ndarray, step: float) -> np.ndarray:
    """The last row keeps its time, since a forecast starts from it."""
    times = stamps[-1] - step * np.arange(round(stamps[-1] / step), -1, -1)
    after = np.searchsorted(stamps, times).clip(1, len(stamps) - 1)
    nearest = np.minimum(
        np.abs(times - stamps[after - 1]), np.abs(stamps[after] - times)
    )
    is_lost = (np.diff(stamps)[after - 1] > _NEIGHBOURS * step) & (nearest > step / 2)
    return np.where(
        is_lost[:, None, None], np.nan, curves.resampled(stamps, values, times)
    )
