"""Repair an attackable supervisor. Nothing here is trusted: the encodings certify each repair."""
