"""Speed and plan quality, measured against other methods. Run from the repository's root."""
