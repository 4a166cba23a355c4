"""The side of certattack that must be trusted: proof obligations, stated from the definitions.

It imports nothing from `certattack`, takes plain JSON data, and derives composition, commands,
damage and detection for itself. Read it in this order: `semantics`, `arena`, `attacker`, `formula`,
`groups`, `hints`, then one file for each kind of claim, and `claims`, which says what adds up to a result.
"""
