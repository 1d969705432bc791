"""Judges that price a plan and list the rules that it breaks. They import nothing of the solver."""
