"""Claims over listed states."""
