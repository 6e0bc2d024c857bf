"""A portfolio run: valued in chunks, saved as it goes, and published to a folder."""
