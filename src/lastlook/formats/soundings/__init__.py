"""Files of TDEM and resistivity soundings."""
