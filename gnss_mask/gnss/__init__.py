"""Time, frames, signals, orbits, atmosphere and the types that the stages exchange."""
