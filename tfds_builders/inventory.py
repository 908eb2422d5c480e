"""Which takes each source gave, so that a dataset can grow after its sources are gone.

A prepared dataset is its own cache. `sources.json` in its folder lists the takes of every
source. Their motions are the dataset's examples, and for takes that it left out, such as
repeats, `spare-*.npz` files.
"""

import dataclasses
import json
from collections.abc import Callable
from pathlib import Path

import tensorflow_datasets as tfds
from etils import epath

from tfds_builders import shards
from tfds_builders.jobs import Job, Outcome, Workers
from tfds_builders.takes import Found, Take
from zoo_core.errors import InputError, some
from zoo_core.formats import Recording

_FILE = "sources.json"
_FORMAT_VERSION = 1
_SPARE = "spare-"

Recover = Callable[[str, Recording, tfds.core.DatasetBuilder], Found]
"""Makes up for a missing inventory, from a recording, its split and its dataset."""


def load(dataset: tfds.core.DatasetBuilder) -> list[Outcome] | None:
    """None for a dataset of an earlier release, which has no inventory."""
    path = dataset.data_path / _FILE
    if not path.exists():
        return None
    try:
        content = json.loads(path.read_bytes())
        if content["format_version"] <= _FORMAT_VERSION:
            return [Outcome.from_json(entry) for entry in content["sources"]]
    except (ValueError, LookupError, TypeError) as error:
        raise InputError(
            f"{path} is damaged. Delete that file: the recordings do not depend on it."
        ) from error
    raise InputError(f"{path} was written by a newer motion-zoo: upgrade.")


@dataclasses.dataclass
class Inventory:
    """The takes of the sources that are there, and of those that are gone.

    Attributes:
        folder: Holds the unfinished work.
        previous: The prepared dataset that is being added to.
        drop_missing: Forget the takes whose source is gone.
        log: Is told how many of those were kept or dropped.
    """

    folder: Path
    previous: tfds.core.DatasetBuilder | None = None
    drop_missing: bool = False
    log: Callable[[str], None] = print
    _outcomes: list[Outcome] = dataclasses.field(default_factory=list, init=False)

    def gather(
        self, jobs: list[Job], workers: Workers, recover: Recover
    ) -> tuple[list[Take], list[str]]:
        """All takes by name, and the faults of the files that had to be read now."""
        self._store = workers.store
        listed = load(self.previous) if self.previous else []
        earlier = listed or []
        known = {outcome.stamp: outcome for outcome in earlier}

        def unpack() -> None:
            if listed is None:
                earlier.append(self._recovered(recover))
            elif listed:
                self._unpack()

        fresh = workers.run([job for job in jobs if job.stamp not in known], unpack)
        damaged = [
            job
            for job in jobs
            if job.stamp in known and not self._store.has(known[job.stamp].takes)
        ]
        fresh |= workers.run(damaged)
        by_stamp = known | fresh
        present = [by_stamp[job.stamp] for job in jobs]
        self._outcomes = present + self._kept(earlier, present)
        takes = [take for outcome in self._outcomes for take in outcome.takes]
        faults = [fault for stamp in fresh for fault in fresh[stamp].faults]
        return sorted(takes, key=lambda take: take.name), sorted(faults)

    @property
    def faults(self) -> list[str]:
        return sorted({fault for each in self._outcomes for fault in each.faults})

    def save(self, folder: epath.Path, written: set[str]) -> None:
        """Puts it into a dataset's folder, whose examples hold the `written` keys."""
        entries = [dataclasses.asdict(outcome) for outcome in self._outcomes]
        content = {"format_version": _FORMAT_VERSION, "sources": entries}
        (folder / _FILE).write_text(json.dumps(content))
        keys = {take.key for outcome in self._outcomes for take in outcome.takes}
        for key in keys - written - {""}:
            epath.Path(self._store.path(key)).copy(folder / f"{_SPARE}{key}.npz")

    def _unpack(self) -> None:
        """Puts the previous dataset's motions back into the store."""
        assert self.previous
        for _, recording in shards.recordings(self.previous):
            self._store.add(Found(recording.name, recording.motion), "")
        for path in self.previous.data_path.iterdir():
            if path.name.startswith(_SPARE):
                key = path.stem.removeprefix(_SPARE)
                path.copy(self._store.path(key), overwrite=True)

    def _recovered(self, recover: Recover) -> Outcome:
        """The takes of a dataset that has no inventory, as those of an unknown source."""
        assert self.previous
        dataset = self.previous
        takes = [
            self._store.add(recover(split, recording, dataset), dataset.data_dir)
            for split, recording in shards.recordings(dataset)
        ]
        lost = dataset.info.splits.total_num_examples - len(takes)
        if lost and not self.drop_missing:
            raise self._damaged(f"{lost:,} recordings")
        return Outcome("", "", takes, dataset.info.metadata["skipped"])

    def _kept(self, earlier: list[Outcome], present: list[Outcome]) -> list[Outcome]:
        """What is left of the earlier outcomes, where no present take replaces it."""
        stamps = {outcome.stamp for outcome in present}
        sources = {outcome.source for outcome in present}
        names = {take.name for outcome in present for take in outcome.takes}
        keys = {take.key for outcome in present for take in outcome.takes}
        kept = []
        for outcome in earlier:
            takes = [take for take in outcome.takes if take.name not in names]
            if not outcome.source:  # An earlier release may have named them otherwise.
                takes = [take for take in takes if take.key not in keys]
            if takes and outcome.stamp not in stamps:
                faults = [] if outcome.source in sources else outcome.faults
                kept.append(Outcome("", outcome.source, takes, faults))

        gone = [take for outcome in kept for take in outcome.takes if take.key]
        if self.drop_missing:
            if gone:
                names_gone = some(take.name for take in gone)
                self.log(f"Dropping, since their source is gone: {names_gone}.")
            return []
        if lost := [take.name for take in gone if not self._store.has([take])]:
            raise self._damaged(some(lost))
        if gone:
            self.log(f"Keeping {len(gone):,} recordings whose source is gone.")
        return kept

    def _damaged(self, lost: str) -> InputError:
        assert self.previous
        return InputError(
            f"The dataset in {self.previous.data_dir} is damaged, and has lost {lost}. "
            "Bring their source back, or prepare with `drop_missing`, which keeps only "
            "what the source has now."
        )
