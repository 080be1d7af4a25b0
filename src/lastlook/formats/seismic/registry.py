"""The readers of seismic records."""

from lastlook.formats.reader import Registry
from lastlook.formats.seismic import seg2, segy, text_columns
from lastlook.layered.sounding import Sounding

READERS = Registry[list[Sounding]](binary=[seg2, segy], text=[text_columns])
