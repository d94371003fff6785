"""Firmware emulators on pseudo-terminals, with faults that can be switched on."""
