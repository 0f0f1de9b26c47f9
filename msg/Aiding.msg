# All that an epoch has besides its signals. While any aid is configured there is one for every epoch, sent just
# before its Observations. The fields of an aid that is absent are zero or empty.

std_msgs/Header header           # that of the Observations
float64 gps_time_s               # that of the Observations

# The vehicle's motion since the last epoch, cut into equal slices. The arrays are parallel and hold each slice's
# mean, oldest first, as the sensors gave it. NaN means unknown.
bool has_odometry
float64 duration_s               # of all slices; it ends at gps_time_s
float64[] speed_mps              # forward, of the vehicle's origin; negative in reverse
float64[] lateral_mps            # to the left
float64[] yaw_rate_radps         # counter-clockwise, seen from above
float64 speed_std_mps            # of one slice's mean, as the sensor states it
float64 yaw_rate_std_radps
float64[3] antenna_offset_m      # forward, left and up from the vehicle's origin

# Where the robot's own odometry had the vehicle at this epoch. It serves TF, and never enters the fix.
string odom_frame_id             # empty if that is unknown
float64[3] odom_position_m
float64 odom_yaw_rad

# A base station's corrections, which the Observations already include.
bool has_corrections
float64 correction_age_s         # the median over the corrected signals
float64 baseline_m
float64 remaining                # 0 to 1: the share of variance left of what orbits and atmosphere do to a fix
float64[3] base_position_m       # ECEF
float64 base_position_std_m      # of each level axis; 0 for a position that is stated to be exact
uint16 n_corrected               # signals

# The receiver's own RTK-fixed position of the antenna.
bool has_receiver_fix
float64 receiver_time_s          # GPS time; it may be that of an earlier epoch
float64[3] receiver_position_m   # ECEF
float64 receiver_horizontal_std_m  # of each axis
float64 receiver_vertical_std_m
