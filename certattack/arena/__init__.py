"""The attacked loop, whatever holds its states, and all that is written once against it.

`base` has the arena, and `engine` what an engine must offer. `strategy` runs an attacker in an arena;
`strings`, `trace` and `export` replay, show and write its runs.
"""
