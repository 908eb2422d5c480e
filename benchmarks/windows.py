"""The speed of `zoo.to_windows` beside a preset's, on the prepared `amass_motion`.

python -m benchmarks.windows [--data_dir=FOLDER] [--windows_only]
"""

import argparse
import statistics
import timeit

import tensorflow_datasets as tfds

import tfds_builders  # noqa: F401
import zoo

_BATCH = 256


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data_dir")
    parser.add_argument("--windows_only", action="store_true", help="cut them once")
    flags = parser.parse_args()
    model = zoo.load("ltd_amass")
    recordings, info = tfds.load(
        "amass_motion", split="train", with_info=True, data_dir=flags.data_dir
    )
    batches = zoo.to_windows(recordings, info, model).batch(_BATCH)
    count = sum(len(past) for past, _ in batches)
    if flags.windows_only:
        return
    kept = batches.cache()
    model.predict(kept, verbose=0)
    for name, run in (
        ("to_windows", lambda: sum(1 for _ in batches)),
        ("predict, from memory", lambda: model.predict(kept, verbose=0)),
    ):
        seconds = statistics.median(timeit.repeat(run, number=1, repeat=3))
        print(f"{name:24}{count / seconds:10,.0f} windows/s")


if __name__ == "__main__":
    main()
