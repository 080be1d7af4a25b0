"""Runs the innermost numerical loops as machine code, which LLVM makes from their Python source."""
