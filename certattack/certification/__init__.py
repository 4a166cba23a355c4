"""Hands a problem and its evidence to the encodings, and reads the answers."""
