"""The simulated hall, the closed loop and the paper's studies."""
