"""The windows command."""

from absl.flags import FlagValues

from zoo.evaluation import files, general
from zoo.evaluation.scoring import find_protocol
from zoo.evaluation.windows import ProtocolWindows
from zoo_cli import say
from zoo_cli.inputs import open_dataset
from zoo_core import InputError


def run(flags: FlagValues) -> None:
    output, *others = flags.output
    if others:
        raise InputError("windows takes one --output.")
    wanted = find_protocol(flags.protocol, flags.dataset, general.BASELINE_RATE)
    dataset = open_dataset(flags.dataset or wanted.dataset, flags)
    protocol = find_protocol(flags.protocol, dataset.name, wanted.frame_rate)
    windows = ProtocolWindows(protocol, dataset, flags.split, flags.action)
    count, *_, joints, channels = shape = files.write_pasts(windows, output)
    say(f"Wrote {output}, whose past is {list(shape)}.")
    future = [count, max(protocol.horizon_frames), joints, channels]
    say(f"Predict {future} in that order, and pass them to evaluate --predictions.")
