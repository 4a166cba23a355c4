"""The closed loop, state by state: composition, damage and validity."""
