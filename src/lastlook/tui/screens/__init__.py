"""The screens of a field day. To add one, write a ``Step`` and list it here."""

STEPS = {
    "job": ("Job", "job.JobStep"),
    "instrument": ("Instrument", "instrument.InstrumentStep"),
    "protocol": ("Protocol", "protocol.ProtocolStep"),
    "contacts": ("Contacts", "contacts.ContactsStep"),
    "measure": ("Measure", "measure.MeasureStep"),
    "review": ("Review", "review.ReviewStep"),
    "leave": ("Leave site", "leave.LeaveStep"),
    "positions": ("GPS", "positions.PositionsStep"),
    "design": ("Design", "design.DesignStep"),
    "soundings": ("Soundings", "soundings.SoundingsStep"),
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
