"""The papers' methods: a folder for each paper, and beside them what several share."""
