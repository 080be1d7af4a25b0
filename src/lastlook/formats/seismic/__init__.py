"""Records of hammer blows: SEG-2, SEG-Y, SU and text."""
