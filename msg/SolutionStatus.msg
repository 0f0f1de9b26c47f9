# What a Solution rests on, and what the aids add to it. There is one for every epoch. NaN means unknown.

std_msgs/Header header          # that of the Observations
float64 gps_time_s              # that of the Observations
bool has_fix
bool dead_reckoning             # no signal entered this fix: it is carried on from earlier ones

string[] aids                   # those used, of speed, yaw_rate, base and receiver_fix
string[] rejected_aids          # those set aside, since the signals contradict them
float64 correction_age_s        # of the base station's corrections

float64 heading_rad             # of the vehicle's nose, clockwise from north; known only with odometry
float64 heading_std_rad
float64[3] origin_m             # ECEF, of the vehicle's origin
float64[9] origin_cov_enu_m2    # row-major

# What the filter has learnt of the sensors.
float64 speed_scale             # true speed over the one reported
float64 speed_delay_s
float64 gyro_scale
float64 gyro_bias_radps
