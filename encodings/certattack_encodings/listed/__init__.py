"""Claims over listed states, for every attacker. docs/proofs-listed.md says why they are sound.

Read `machine`, `semantics` and `arena` for the meaning of a problem, `evidence` for the hints, and `claims`
for how the obligations add up. `normal` has what rests on the paper's theorems.
"""
