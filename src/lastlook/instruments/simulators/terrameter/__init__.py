"""The parts of a simulated Terrameter LS: its SSH server, and its projects."""
