from dataclasses import fields
from types import SimpleNamespace as N

Unit = N(DISTANCE=1, DURATION=2, MONEY=3)


def declared(c):
    return {
        f.name: N(
            default=f.default, unit={"setup": 2, "max_distance": 1, "max_driving": 2}.get(f.name)
        )
        for f in fields(c)
    }
