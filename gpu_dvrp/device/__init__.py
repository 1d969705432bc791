"""Choose a back end, pack snapshots into its integers, and compare back ends."""
