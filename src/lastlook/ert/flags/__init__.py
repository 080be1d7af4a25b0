"""Tests of readings that need no model of the ground."""
