"""Real CDR serialisation without ROS, by the rosbags library."""

from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from gnss_mask.ros import drivers, messages

STORE = get_typestore(Stores.ROS2_JAZZY)
for name, text in (messages.definitions() | drivers.definitions()).items():
    STORE.register(get_types_from_msg(text, name))


def make(type_name, **fields):
    return STORE.types[type_name](**fields)


def over_the_wire(message):
    return STORE.deserialize_cdr(STORE.serialize_cdr(message, message.__msgtype__), message.__msgtype__)


HEADER = messages.header_message(make, 1_700_000_000.25, "gps")
