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


def mutated(text, rng):
    """The text after a few random cuts, repeats and replacements."""
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(text) + 1)
        end = at + rng.choice([0, 1, 1, 2, 5, 30, len(text)])
        text = text[:at] + rng.choice([*JUNK, text[at:end] * 2]) + text[end:]
    return text


LILIM = """3\t10\t1
0\t0\t0\t0\t0\t200\t0\t0\t0
1\t6\t8\t-7\t0\t90\t5\t2\t0
2\t3\t4\t7\t10\t50\t5\t0\t1
"""

VROOM = {
    "vehicles": [
        {
            "id": 7,
            "description": "the van",
            "start_index": 0,
            "capacity": [4],
            "skills": [1],
            "time_window": [100, 900],
            "breaks": [{"id": 3, "time_windows": [[150, 160]], "service": 40}],
            "costs": {"fixed": 50, "per_km": 20},
        }
    ],
    "jobs": [
        {"id": 1, "location_index": 1, "delivery": [2], "setup": 5, "service": 10, "skills": [1]},
        {"id": 2, "location_index": 2, "pickup": [9], "description": "too much"},
    ],
    "shipments": [
        {
            "amount": [3],
            "pickup": {"id": 1, "location_index": 1, "setup": 5},
            "delivery": {"id": 1, "location_index": 2, "time_windows": [[0, 50], [400, 500]]},
        }
    ],
    "matrices": {
        "car": {
            "durations": [[0, 100, 200], [100, 0, 100], [200, 100, 0]],
            "distances": [[0, 1000, 2000], [1000, 0, 1000], [2000, 1000, 0]],
        }
    },
}
