# Navigation data that a recording would otherwise lack, such as that of the ephemeris cache and of RINEX files.

std_msgs/Header header  # when it was sent
string records          # JSON, as in the ephemeris cache; it carries its own version and checksum
