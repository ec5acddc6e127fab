"""Recordings: the journal, bags, and one interface for reading any of them."""
