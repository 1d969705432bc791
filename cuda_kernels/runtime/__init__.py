"""The team, and how one kernel source is compiled, cached and launched. It knows no routing."""
