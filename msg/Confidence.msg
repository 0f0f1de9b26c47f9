# The probabilities of a Mask alone, for monitors and plots. The arrays are parallel.

std_msgs/Header header    # that of the Observations
float64 gps_time_s        # that of the Observations
float64 confidence        # 0 to 1, in the mask as a whole; 0 if a detector failed

string[] sat              # such as G12
string[] signal           # such as 1C
float64[] p_fault         # probability that the code is faulty
float64[] p_fault_doppler # probability that the Doppler is faulty
