"""State-by-state work beyond the paper. Nothing here is trusted: the encodings check what it finds."""
