"""The pipeline's outputs as the bag that a recording of the nodes would give."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from gnss_mask.errors import GnssMaskError
from gnss_mask.formats.files import StrPath
from gnss_mask.gnss.time import to_unix
from gnss_mask.parameters import Settings
from gnss_mask.records.aiding import NO_AIDING
from gnss_mask.records.epoch import Epoch
from gnss_mask.records.fix import Fix
from gnss_mask.records.mask import Mask
from gnss_mask.ros import messages
from gnss_mask.ros.aiding_messages import AID_TOPICS
from gnss_mask.ros.bags.writer import bag_output, is_ros1_name
from gnss_mask.ros.fix_messages import FixMessages
from gnss_mask.ros.node_parameters import NodeParameters, OdometryParameters
from gnss_mask.ros.parameter_files import LAUNCH_NAMESPACE


@contextmanager
def results_bag(
    path: StrPath, settings: Settings, inputs: Iterable[StrPath] = ()
) -> Iterator[Callable[[Epoch, Mask, Fix | None], None]]:
    """Give a function that writes an epoch's messages, in GNSS time. `settings` are position_node's."""
    if is_ros1_name(path):
        raise GnssMaskError(f"cannot write {path}: the results need a ROS 2 bag (a folder, .mcap or .db3)")
    frame_id = settings.get(NodeParameters).frame_id
    with bag_output(path, inputs) as bag:
        fix_messages = FixMessages(bag.make, settings.get(OdometryParameters))

        is_aided = False

        def write(epoch: Epoch, mask: Mask, fix: Fix | None) -> None:
            nonlocal is_aided
            is_aided = is_aided or epoch.aiding != NO_AIDING  # from then on the nodes would wait for it
            unix_s = to_unix(epoch.time_s, epoch.leap_s)
            header = messages.header_message(bag.make, unix_s, frame_id)
            outputs = {
                **{
                    topic: build(bag.make, header, epoch)
                    for topic, (_, build) in AID_TOPICS.items()
                    if is_aided
                },
                "observations": messages.observations_message(bag.make, header, epoch),
                "mask": messages.mask_message(bag.make, header, mask),
                "confidence": messages.confidence_message(bag.make, header, mask),
                **fix_messages.build(header, epoch, fix),
            }
            for topic, message in outputs.items():
                bag.write(f"{LAUNCH_NAMESPACE}/{topic}", unix_s, message)

        yield write
