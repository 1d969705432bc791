"""Numbers of the search that both packers need: the host's, and that of the array days."""

NEIGHBOURS = 64  # that a ruin may reach
SPACING_RANK = 8  # the neighbour whose distance is the unit of temperature
DOMINANT = 4  # times the longest arc: a fixed cost from here on puts vehicles first
LONGEST_ARC = 2**26  # a sum of a few fits 32 bits, and any plan's cost stays below UNPLACED
LONGEST_DAY = 2**29
LARGEST_RATE = 64  # of cost for a unit of distance or time, so that it fits with its binary point
MOST_DELAYED = 32  # stops that an insertion is taken to make late, when the unit of cost is chosen
SPARES = 4  # idle vehicles of each type in a problem, beyond one for each unplaced order
USUAL_TRIPS = 8  # that a reloading vehicle is offered while as many orders are unplaced
