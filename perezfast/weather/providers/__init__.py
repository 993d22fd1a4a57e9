"""Who made a file, and what that settles."""
