"""The engine that lists states. Nothing here is trusted: the encodings check what it finds.

`loop` composes the components, and `arena` puts an attacker's moves on that. `knowledge` and `game` decide
any threat, and `judge` any attacker. For a normal problem, `paper` has the paper's algorithm, and `normal`
what rests on its theorems.
"""
