"""RTCM 3, in which base stations send their measurements."""
