"""The paper's algorithm, a file for each step. Nothing here is trusted: the encodings check what it finds."""
