"""What CMU's files do not say: which trials repeat others, and which ran at 60 Hz."""

from typing import NamedTuple

_ALL = frozenset(range(100))

# A subject's trials, the subject whose trials they repeat, and what to add to their
# numbers. That makes 368 trials.
_REPEATS = (
    (14, [36], 14, -5),
    (64, range(1, 31), 63, 0),
    (73, range(1, 14), 70, 0),
    (82, [18], 81, -2),
    (84, range(1, 21), 74, 0),
    (102, range(1, 8), 78, 1),
    (102, range(8, 34), 78, 2),
    (103, range(1, 9), 93, 0),
    (105, range(1, 63), 91, 0),
    (117, range(1, 16), 85, 0),
    (121, range(1, 37), 90, 0),
    (122, range(1, 69), 83, 0),
    (123, range(1, 14), 70, 0),
    (139, range(1, 35), 77, 0),
    (141, range(1, 35), 106, 0),
)

# Subjects, and their trials at 60 Hz. CMU's site states the first kind.
_STATED = dict.fromkeys((33, 34, 42, 60, 61, 62, 75, 77, 79, 80, 89), _ALL) | {
    74: _ALL - {9},
    87: _ALL - {1},
    88: _ALL - {3},
    136: {19},
}
# The site gives these 120 Hz or no rate. Theirs is inferred from clip lengths in
# HumanML3D, and so are the three exceptions above. CMU has confirmed neither.
_INFERRED = dict.fromkeys((106, 107, 115, 139, 141, 143), _ALL) | {
    84: _ALL - {9},
    90: {8, 9, 11},
    93: _ALL - {1},
    103: _ALL - {1},
    121: {8, 9, 11},
}
_AGAINST_THE_SITE = {(74, 9), (87, 1), (88, 3)}
# The list of AMASS's rates in NVlabs/ProtoMotions has the other rate for these.
_DISPUTED = {(77, 21), (77, 28), (89, 2), (93, 1), (103, 1), (139, 21)}


class Trial(NamedTuple):
    subject: int
    number: int

    @property
    def original(self) -> "Trial":
        """The trial that this one repeats; itself if it is no repeat."""
        for subject, numbers, source, shift in _REPEATS:
            if subject == self.subject and self.number in numbers:
                return Trial(source, self.number + shift)
        return self

    @property
    def frame_rate(self) -> float:
        slow = _STATED.get(self.subject) or _INFERRED.get(self.subject) or ()
        return 60.0 if self.number in slow else 120.0

    @property
    def rate_is_inferred(self) -> bool:
        return self in _AGAINST_THE_SITE or self.number in _INFERRED.get(
            self.subject, ()
        )

    @property
    def rate_is_disputed(self) -> bool:
        return self in _DISPUTED

    @property
    def split(self) -> str:
        """That of its original's subject, so that no performance is in two splits."""
        return {2: "validation", 5: "test"}.get(self.original.subject % 10, "train")
