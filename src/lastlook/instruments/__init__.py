"""Instruments: profiles, the link that moves bytes, drivers that know commands, simulators."""
