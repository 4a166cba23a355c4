"""Attackers with other powers and goals than the paper's, as one game. See docs/proofs-wider.md."""
