"""The three files that list the clips of SPL's splits."""

from collections.abc import Iterator
from pathlib import PurePosixPath

from tfds_builders.amass_motion import subsets
from tfds_builders.takes import Found, Take
from zoo_core.errors import InputError, some
from zoo_core.formats import files
from zoo_core.formats.parsing import text

FILES = {
    "training_fnames.txt": "train",
    "validation_fnames.txt": "validation",
    "test_fnames.txt": "test",
}


def read(file: files.File) -> Iterator[Found]:
    if (name := file.path.name.lower()) in FILES:
        paths = (line.replace("\\", "/") for _, line in text.read_lines(file))
        clips = [subsets.name_of(PurePosixPath(path)) for path in paths]
        yield Found(name, facts={"clips": clips})


class Lists:
    """The split of each listed clip. It is false if there are no lists.

    The lists name DIP's files, of which some differ only by "_dynamics" or punctuation.
    So a clip is looked up by its very name first, and then as any release may spell it.
    """

    def __init__(self, takes: list[Take]) -> None:
        lists = [take for take in takes if "clips" in take.facts]
        if lists and (missing := set(FILES) - {take.name for take in lists}):
            raise InputError(
                f"{lists[0].file}: SPL's split also needs {some(sorted(missing))}."
            )
        self._by_name = {
            name: FILES[take.name] for take in lists for name in take.facts["clips"]
        }
        if (
            not lists
        ):  # An earlier release kept no lists, only the splits that they gave.
            self._by_name = {
                take.name: take.facts["listed_split"]
                for take in takes
                if "listed_split" in take.facts
            }
        # Backwards, so that a name without "_dynamics" has the last word.
        names = sorted(self._by_name, reverse=True)
        self._name_of_key = {_key(name): name for name in names}

    def __bool__(self) -> bool:
        return bool(self._by_name)

    def split_of(self, name: str) -> str | None:
        return self._by_name.get(self._entry(name))

    def count_absent(self, names: list[str]) -> int:
        """How many listed clips are not among these."""
        return len(set(self._by_name) - set(map(self._entry, names)))

    def _entry(self, name: str) -> str:
        return name if name in self._by_name else self._name_of_key.get(_key(name), "")


def _key(name: str) -> str:
    return subsets.clip_key(*subsets.parts(name))
