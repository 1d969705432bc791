"""One small day of our own in each benchmark format."""

KILBY = """VRPTEST 1.0
NAME: tiny
NUM_DEPOTS: 1
NUM_CAPACITIES: 1
NUM_VISITS: 2
NUM_LOCATIONS: 3
NUM_VEHICLES: 5
CAPACITIES: 10
DATA_SECTION
DEPOTS
  0
DEMAND_SECTION
  1 -7
  2 -3
LOCATION_COORD_SECTION
  0 0 0
  1 3 4
  2 6 8
DEPOT_LOCATION_SECTION
  0 0
VISIT_LOCATION_SECTION
  1 2
  2 1
DURATION_SECTION
  1 15
  2 5
DEPOT_TIME_WINDOW_SECTION
  0 0 200
COMMENT: between sections
TIME_AVAIL_SECTION
  1 20
  2 150
EOF
"""

SOLOMON = """tiny

VEHICLE
NUMBER     CAPACITY
  5         10

CUSTOMER
CUST NO.  XCOORD.   YCOORD.    DEMAND   READY TIME  DUE DATE   SERVICE   TIME

    0      0          0          0          0        200          0
    1      6          8          7         30         90         15
    2      3          4          3          0        180          5
"""

VRPLIB = """NAME : tiny
CAPACITY : 10
EDGE_WEIGHT_TYPE : EUC_2D
TYPE : CVRP
DIMENSION : 3
NODE_COORD_SECTION
1 0 0
2 6 8
3 3 4.2
DEMAND_SECTION
1 0
2 7
3 3
DEPOT_SECTION
1
-1
EOF
"""

BENCHMARKS = {"kilby": KILBY, "solomon": SOLOMON, "vrplib": VRPLIB}
JUNK = ["", " ", "\n", "\0", "9" * 30, *'- nan inf 1e999 -1 0 : , ; " é x 1.5 ²'.split()]


def mutated(text, chance):
    """The text after a few random cuts, repeats and replacements."""
    for _ in range(chance.randint(1, 3)):
        at = chance.randrange(len(text) + 1)
        end = at + chance.choice([0, 1, 1, 2, 5, 30, len(text)])
        text = text[:at] + chance.choice([*JUNK, text[at:end] * 2]) + text[end:]
    return text
