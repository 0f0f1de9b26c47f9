"""Against the rosbags library's serialiser. The live tests do the same with rclpy's."""

import dataclasses

import pytest

from gnss_mask.errors import InputError
from gnss_mask.formats.ubx.raw import encode
from gnss_mask.ros import drivers, messages
from gnss_mask.ros.rawx_cdr import READERS, is_readable
from test.formats.wire import STORE, make
from test.ros.test_drivers import RAWX


def wire(driver, rawx=RAWX, frame_id="ubx", little_endian=True):
    message = drivers.driver_message(make, driver, messages.header_message(make, 5, frame_id), rawx)
    return bytes(STORE.serialize_cdr(message, message.__msgtype__, little_endian=little_endian))


@pytest.mark.parametrize("driver", READERS)
def test_every_length_and_alignment(driver):
    for n in range(3):
        rawx = dataclasses.replace(RAWX, meas=RAWX.meas[:n], rec_stat=n + 1)
        for n_letters in range(9):
            assert encode(READERS[driver](wire(driver, rawx, "x" * n_letters))) == encode(rawx)


@pytest.mark.parametrize("driver", READERS)
def test_any_cut_is_refused_and_other_encodings_are_left_to_ros(driver):
    data = wire(driver)
    for length in range(len(data)):
        with pytest.raises(InputError, match="cut short"):
            READERS[driver](data[:length])
    assert is_readable(data)
    assert not is_readable(wire(driver, little_endian=False))
