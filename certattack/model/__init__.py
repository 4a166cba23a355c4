"""Automata, problems, attackers and certificates: immutable data and its validation."""
