"""Small random problems in VROOM's JSON, and pyvroom's answers to them."""

import json
import math
import random
from pathlib import Path
from tempfile import TemporaryDirectory

PLACES = 6  # few, so that tasks share them


def vroom_answer(problem, plan_mode=False):
    """VROOM's solution. In its plan mode it times the vehicles' steps, and lists violations."""
    import vroom

    with TemporaryDirectory() as folder:
        (path := Path(folder) / "problem.json").write_text(json.dumps(problem))
        model = vroom.Input.from_json(path)
    solution = model.check() if plan_mode else model.solve(5, 1)
    # pyvroom does not notice the distances in a file, and would leave them out.
    solution._distances = all("distances" in own for own in problem["matrices"].values())
    return solution.to_dict()


def random_problem(seed):
    return _Generator(seed).problem()


class _Generator(random.Random):
    """Each feature is on in some problems, and there on some vehicles or tasks."""

    def problem(self):
        features = "costs distances diagonal breaks windows speeds setups positions".split()
        self.has = {name for name in features if self.random() < 0.45}
        self.kinds = self.choice([0, 1, 1, 2])
        self.points = [(self.randint(0, 600), self.randint(0, 600)) for _ in range(PLACES)]
        profiles = ["car", "bike"][: self.choice([1, 1, 2])]
        vehicles = [self.vehicle(k, self.choice(profiles)) for k in range(self.randint(1, 3))]
        used = dict.fromkeys(vehicle["profile"] for vehicle in vehicles)
        return {
            "vehicles": vehicles,
            "jobs": [self.job(k) for k in range(self.randint(1, 6))],
            "shipments": [self.shipment(k) for k in range(self.choice([0, 0, 1, 2]))],
            "matrices": {name: self.matrices() for name in used},
        }

    def some(self, share, **values):
        return {key: value for key, value in values.items() if self.random() < share}

    def amounts(self, least, most):
        return [self.randint(least, most) for _ in range(self.kinds)]

    def matrices(self):
        def entry(a, b):
            if a is b:
                return self.randint(0, 60) if "diagonal" in self.has else 0
            return round(math.dist(a, b)) + self.randint(60, 100)

        names = ["durations", *sorted(self.has & {"distances", "costs"})]
        return {n: [[entry(a, b) for b in self.points] for a in self.points] for n in names}

    def site(self, key):
        found = {f"{key}_index": self.randrange(PLACES)}
        if "positions" in self.has:
            position = [self.randint(1, 2), 48.5, 120][: self.choice([2, 3])]
            found |= self.some(0.8, **{key: position})
        return found

    def vehicle(self, number, profile):
        found = {"id": number + 1, "profile": profile}
        for key in self.choice([("start", "end")] * 3 + [("start",), ("end",)]):
            found |= self.site(key)
        if "start_index" in found and "end_index" in found and self.random() < 0.5:
            found["end_index"] = found["start_index"]
        found |= {"capacity": self.amounts(4, 12)} if self.kinds else {}
        found |= self.some(0.5, skills=[1], description=self.choice(["", "van"]))
        found |= self.some(0.2, max_tasks=self.randint(1, 5))
        found |= self.some(0.2, max_travel_time=self.randint(800, 2500))
        costs = self.some(0.3, fixed=self.randint(0, 500), per_task_hour=self.randint(0, 5000))
        if "costs" not in self.has:
            costs |= self.some(0.3, per_hour=self.randint(100, 5000))
            if "distances" in self.has:
                costs |= self.some(0.4, per_km=self.randint(0, 900))
                found |= self.some(0.3, max_distance=self.randint(800, 2500))
        if "speeds" in self.has:
            found |= self.some(0.8, speed_factor=self.choice([0.6, 0.7, 1.001, 1.3, 1.6, 3]))
        if "windows" in self.has:
            found |= self.some(0.7, time_window=[self.randint(0, 300), self.randint(2500, 5000)])
        if "breaks" in self.has and self.random() < 0.7:
            opens = self.randint(300, 1200)
            windows = [[opens, opens + self.randint(0, 600)]]
            found["breaks"] = [{"id": 9, "service": self.randint(0, 300), "time_windows": windows}]
        return found | {"costs": costs}

    def task(self, number):
        found = {"id": number} | self.site("location") | self.some(0.2, description=f"at {number}")
        found |= self.some(0.6, service=self.randint(0, 200))
        if "setups" in self.has:
            found |= self.some(0.7, setup=self.randint(1, 100))
        if "windows" in self.has and self.random() < 0.6:
            ends = sorted(self.sample(range(4000), self.choice([2, 2, 4])))
            found["time_windows"] = [ends[k : k + 2] for k in range(0, len(ends), 2)]
        return found

    def job(self, number):
        loads = {key: self.amounts(0, 5) for key in ("delivery", "pickup", "amount") if self.kinds}
        return self.task(number + 1) | self.some(0.5, **loads) | self.needs()

    def shipment(self, number):
        halves = {"pickup": self.task(number + 1), "delivery": self.task(number + 20)}
        return halves | ({"amount": self.amounts(0, 5)} if self.kinds else {}) | self.needs()

    def needs(self):
        return self.some(0.15, skills=[1], priority=self.randint(1, 100))
