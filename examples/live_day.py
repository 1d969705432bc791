"""Drive a live day: orders come in, and three drivers do what `next` tells them, often late."""

import heapq
import random

from gpu_dvrp import LiveDay, Order, read

OPENS, CLOSES, SERVICE = 8 * 60, 17 * 60, 5
rng = random.Random(1)
fleet = [{"id": "van", "count": 3, "lat": 52.5, "lon": 13.4, "shift": "8:00-17:00"}]

# Each entry is a time, what happens then, and to whom.
agenda = [(rng.uniform(OPENS, 14 * 60), "add", f"order-{k}") for k in range(40)]
agenda += [(OPENS, "ask", f"van-{k}") for k in (1, 2, 3)]
heapq.heapify(agenda)

with LiveDay(read(None, vehicles=fleet), promise=60, iterations=500) as day:
    while agenda:
        now, what, name = heapq.heappop(agenda)
        if what == "add":
            place = rng.gauss(13.4, 0.04), rng.gauss(52.5, 0.02)
            reply = day.add(Order(name, *place, service=SERVICE), time=now)
            print(name, reply.get("promise") or reply["reason"])
        elif what == "done":
            day.done(name, time=now)
        elif stop := day.next_stop(name, time=now)["stop"]:
            end = stop["start"] + SERVICE + rng.choice([-1, 0, 2, 20])
            heapq.heappush(agenda, (end + 0.1, "ask", name))
            if stop["order"]:  # otherwise it is the depot
                heapq.heappush(agenda, (end, "done", stop["order"]))
        elif now < CLOSES:
            heapq.heappush(agenda, (now + 5, "ask", name))
    print(day.result().summary())
