"""Whether a model has learned from the people that it is scored on."""

from collections.abc import Collection

from zoo.evaluation.catalog import subject_split_of
from zoo.evaluation.protocol import Protocol
from zoo.hub import origins
from zoo.models import Forecaster
from zoo.pipeline import MotionDataset


def warnings(
    model: Forecaster,
    protocol: Protocol,
    dataset: MotionDataset,
    scored: Collection[str],
) -> list[str]:
    """Where a dataset is split in two ways, one's training subject is the other's test.

    Args:
        model: Its card or run is read, if it was loaded from beside one.
        protocol: What it is scored under.
        dataset: In its own splits.
        scored: The subjects.
    """
    seen: dict[str, set[str]] = {"trained": set(), "validated": set()}
    for lesson in origins.lessons(origins.record_of(model.source)):
        subjects = subject_split_of(lesson["protocol"])
        if lesson["dataset"] != dataset.name or not (subjects or protocol.subjects):
            continue
        for use, key in ("trained", "train_split"), ("validated", "validation_split"):
            if split := lesson[key]:
                recordings = dataset.split_by(subjects).recordings(split)
                seen[use] |= {recording.subject for recording in recordings}
    trained = seen["trained"] & set(scored)
    if not trained:
        return []
    validated = seen["validated"] & set(scored) - trained
    also = f" and validated on {', '.join(sorted(validated))}" if validated else ""
    return [
        f"Warning: this model was trained on {', '.join(sorted(trained))}{also}, whom it "
        "is scored on here. Its scores are too good to compare."
    ]
