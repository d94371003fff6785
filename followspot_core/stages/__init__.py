"""Serial drivers for the stages, and firmware emulators to run them against."""
