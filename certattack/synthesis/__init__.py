"""The explicit algorithms. Nothing here is trusted: the encodings check whatever it finds."""
