"""One file for each format: text in, model out, and back."""
