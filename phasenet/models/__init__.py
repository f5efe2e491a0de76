"""Plain torch modules and their checkpoint files."""
