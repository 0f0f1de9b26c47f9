# The odometry of an Aiding message for each sensor apart, so that each can be checked and calibrated on its own.
# While several sensors are configured there is one for every epoch, sent just before its Aiding.

std_msgs/Header header           # that of the Observations
float64 gps_time_s               # that of the Observations

# One element for each sensor that has something to say of this epoch, the preferred one first.
string[] source
float64[] speed_std_mps
float64[] yaw_rate_std_radps

# The slices of the Aiding message: all of the first sensor, then all of the second. NaN means unknown.
float64[] speed_mps
float64[] lateral_mps
float64[] yaw_rate_radps
