"""The file from which a live day resumes."""
