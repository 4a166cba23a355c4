"""The operations behind the commands: each computes, has the result certified, and returns it."""
