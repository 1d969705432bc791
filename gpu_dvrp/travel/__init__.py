"""Travel on real roads: an OSRM client, a local server, and the legs that were fetched."""
