"""GRBL 1.1, with grblHAL and FluidNC: one port a stage."""
