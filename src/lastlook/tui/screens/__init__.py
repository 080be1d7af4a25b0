"""The app's screens. To add one, write a ``BaseScreen`` and list it here."""

SCREENS = {
    "job": ("Job", "job.JobScreen"),
    "instrument": ("Instrument", "instrument.InstrumentScreen"),
    "protocol": ("Protocol", "protocol.ProtocolScreen"),
    "contacts": ("Contacts", "contacts.ContactsScreen"),
    "measure": ("Measure", "measure.MeasureScreen"),
    "review": ("Review", "review.ReviewScreen"),
    "leave": ("Leave site", "leave.LeaveScreen"),
    "positions": ("GPS", "positions.PositionsScreen"),
    "design": ("Design", "design.DesignScreen"),
    "soundings": ("Soundings", "soundings.SoundingsScreen"),
}
"""Name, title and class, in the order of their number keys. Each is imported when first needed."""
SHORT_TITLES = {
    "Instrument": "Meter",
    "Protocol": "Plan",
    "Contacts": "Test",
    "Measure": "Run",
    "Leave site": "Leave",
    "Soundings": "Sound",
}
