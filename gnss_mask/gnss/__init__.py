"""The physics: time, frames, signals, ephemerides, orbits and atmosphere."""
