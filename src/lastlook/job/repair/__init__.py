"""Recovering what a damaged job and its traffic log still hold."""
