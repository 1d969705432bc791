"""Random days in whole numbers with any mix of the constraints of real fleets."""

import math
import random

import numpy as np

from gpu_dvrp import Break, Instance, Order, Travel, Vehicle

FEATURES = (
    "kinds pickups shipments skills named windows gaps releases setups breaks priorities prizes"
    " ends speeds profiles rates hourly limits elapsed reloads"
).split()
TIMED_COSTS = "lateness overtime rides last_pickups balance".split()
CLOSES = 150


def mix(seed):
    rng = random.Random(seed)
    return tuple(rng.sample(FEATURES, rng.randint(2, 12)))


def soft_mix(seed):
    """Some of the costs that dispatchers weigh, among other constraints."""
    rng = random.Random(seed)
    own = rng.sample(TIMED_COSTS, rng.randint(1, 4))
    return (*own, "shipments", "windows", *rng.sample(FEATURES, rng.randint(0, 8)))


def real_day(seed, features=FEATURES, orders=6, vehicles=2, dynamic=False):
    """Ways are city blocks with a hill, so the direct one is always the shortest."""
    rng = random.Random(f"{seed} {features}")

    def sometimes(feature, share=0.5):
        return feature in features and rng.random() < share

    points = np.array([[rng.randint(0, 9) * 2 for _ in "xy"] for _ in range(orders + 3)])
    across, up = np.moveaxis(points[None] - points[:, None], 2, 0)
    distance, hills = abs(across) + abs(up), abs(across) + np.where(up > 0, 2 * up, -up)
    travel = Travel(
        distance=distance, duration=hills, profiles={"foot": Travel(1, duration=2 * distance)}
    )

    def at(place, prefix=""):
        x, y = map(int, points[place])
        return {f"{prefix}x": x, f"{prefix}y": y, f"{prefix}place": place}

    def amounts(most):
        return [rng.randint(1, most) for _ in range(1 + ("kinds" in features))]

    day = []
    for k in range(orders):
        own = at(k - 1 if k and sometimes("setups", 0.4) else k) | {"service": rng.randint(0, 6)}
        own["pickup" if sometimes("pickups", 0.4) else "demand"] = amounts(6)
        own["reveal"] = rng.choice([0, rng.randint(1, 60)]) * dynamic
        first = own["reveal"] + rng.randint(0, 60)
        if sometimes("gaps"):
            own["windows"] = [(first, first + 8), (first + rng.randint(20, 40), first + 50)]
        elif sometimes("windows", 0.7):
            own |= {"opens": first, "closes": first + rng.randint(15, 50)}
        own |= {"skills": [rng.choice("ab")]} if sometimes("skills", 0.4) else {}
        own |= {"vehicles": [f"v{rng.randrange(vehicles)}"]} if sometimes("named", 0.3) else {}
        own |= {"release": rng.randint(1, 50)} if sometimes("releases") else {}
        own |= {"setup": rng.randint(1, 8)} if sometimes("setups", 0.8) else {}
        own |= {"priority": rng.randint(1, 3)} if sometimes("priorities") else {}
        own |= {"prize": rng.randint(1, 40)} if sometimes("prizes") else {}
        if sometimes("lateness", 0.7):
            own["late_after"] = own["reveal"] + rng.randint(0, 50)
            own["lateness_cost"] = rng.choice([0.5, 1, 3])
        if k % 2 and sometimes("shipments", 0.7):
            own |= {"max_ride": rng.randint(8, 45)} if sometimes("rides", 0.8) else {}
            own = {name: v for name, v in own.items() if name not in ("demand", "pickup")}
            day[-1] = {name: v for name, v in day[-1].items() if name != "demand"}
            day[-1] |= {"pickup": amounts(7), "deliver_to": f"o{k}"}
        day.append(own)

    fleet = []
    for k in range(vehicles):
        own = at(orders + rng.randint(0, 1)) | {
            "opens": rng.choice([0, 10]),
            "closes": CLOSES,
        }
        room = 4 if "priorities" in features or "reloads" in features else 9
        own |= {
            "capacity": [room + amount for amount in amounts(6)],
            "fixed_cost": rng.choice([0, 9]),
        }
        own["skills"] = rng.choice(["a", "b", ["a", "b"]])
        own |= {"reload": rng.randint(0, 5)} if sometimes("reloads", 0.8) else {}
        if sometimes("ends", 0.8):
            ends = [
                {"returns": False},
                at(orders + 2, "end_"),
                {"starts_at_depot": "reload" in own},
            ]
            own |= rng.choice(ends)
        if sometimes("breaks", 0.8):
            first = rng.randint(15, 50)
            own["breaks"] = [Break(rng.randint(5, 15), [(first, first + rng.randint(0, 15))])]
            own["breaks"] += [Break(4, [(85, 88), (100, 110)])] * rng.randint(0, 1)
        own |= {"speed_factor": rng.choice([0.5, 2])} if sometimes("speeds") else {}
        own |= {"profile": "foot"} if sometimes("profiles") else {}
        for name in "distance_cost", "driving_cost", "service_cost":
            own |= {name: rng.choice([0, 0.5, 2])} if sometimes("rates") else {}
        own |= {"time_cost": rng.choice([0.5, 1])} if sometimes("hourly", 0.8) else {}
        own |= {"max_elapsed": rng.randint(50, 110)} if sometimes("elapsed", 0.8) else {}
        limits = {"max_distance": 70, "max_driving": 80, "max_stops": 3, "max_duration": 80}
        for name, usual in (limits | {"max_reloads": 1}).items():
            own |= (
                {name: math.ceil(usual * rng.uniform(0.7, 1.5))} if sometimes("limits", 0.4) else {}
            )
        if sometimes("overtime", 0.8):
            own |= {"late_after": rng.randint(40, 110), "overtime_cost": rng.choice([0.5, 2])}
        own |= {"last_pickup": rng.randint(30, 90)} if sometimes("last_pickups", 0.8) else {}
        own |= {"balance": rng.choice([0.5, 2])} if sometimes("balance", 0.8) else {}
        fleet.append(Vehicle(f"v{k}", **own))
    orders = [Order(f"o{k}", **own) for k, own in enumerate(day)]
    return Instance(orders, fleet, travel, name=f"real{seed}", slices=5 if dynamic else None)
