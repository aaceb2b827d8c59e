"""The floor under an assembly's value, searched together with its sub-parts. docs/proof.md proves it."""
