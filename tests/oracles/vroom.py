"""Random VROOM problems with matrices, and an independent check of their solutions."""

from itertools import pairwise

import numpy as np


def random_problem(seed, jobs=12, shipments=3):
    """Every third has legs of up to two hours."""
    random = np.random.default_rng(seed)
    start = int(random.choice([0, 28_800, 1_600_416_000]))
    points = random.uniform(0, 1500 if seed % 3 else 5000, (jobs + shipments + 2, 2))
    metres = np.linalg.norm(points[:, None] - points, axis=2)
    seconds = np.ceil(metres * random.uniform(1, 1.2, metres.shape)).astype(int)

    def some(share, **keys):
        return keys if random.random() < share else {}

    def whole(low, high, size=None):
        return random.integers(low, high, size).tolist()

    def task(number):
        opens = start + whole(0, 12_000)
        windows = [[opens, opens + whole(900, 5000)], [opens + 7000, opens + 9000]]
        place = whole(0, len(points))
        return {
            "id": number,
            "location_index": place,
            "service": whole(0, 400),
            **some(0.8, setup=60 * whole(0, 6)),
            **some(0.5, time_windows=windows[: whole(1, 3)]),
        }

    def order():
        return some(0.2, skills=[whole(1, 3)]) | some(0.1, priority=whole(1, 100))

    def vehicle(number):
        ends = [("start_index", "end_index")] * 4 + [("start_index",), ("end_index",)]
        spans = np.array([[[5000, 6000], [7000, 9000]], [[12_000, 12_600], [15_000, 18_000]]])
        rests = [
            {
                "id": k,
                "service": 300 * whole(0, 5),
                "time_windows": (start + own[whole(0, 2) :]).tolist(),
            }
            for k, own in enumerate(spans)
        ]
        costs = {"fixed": whole(0, 3000), "per_hour": whole(1800, 5400), "per_km": whole(0, 50)}
        return {
            "id": number,
            "capacity": [whole(15, 40), 30],
            "time_window": [start + whole(0, 2) * 3000, start + 25_000],
            "skills": [1, 2][: whole(0, 3)],
            **{end: whole(0, 2) for end in ends[whole(0, 6)]},
            **some(0.6, breaks=rests[whole(0, 2) :]),
            **some(0.2, max_travel_time=whole(4000, 15_000)),
            **some(0.2, max_tasks=whole(4, 20)),
            **some(0.2, max_distance=whole(30_000, 90_000)),
            **some(0.2, profile="slow"),
            **some(0.5 * (seed % 2), costs=costs),
        }

    distances = np.ceil(10 * metres).astype(int).tolist()
    return {
        "vehicles": [vehicle(number) for number in range(2 + jobs // 7)],
        "jobs": [
            task(k) | order() | {"delivery": whole(0, 6, 2)} | some(0.3, pickup=whole(0, 4, 2))
            for k in range(jobs)
        ],
        "shipments": [
            {"pickup": task(k), "delivery": task(k), "amount": whole(0, 3, 2)} | order()
            for k in range(shipments)
        ],
        "matrices": {
            "car": {"durations": seconds.tolist(), "distances": distances},
            "slow": {"durations": (2 * seconds).tolist(), "distances": distances},
        },
    }


def check(problem, solution):
    """Assert that a solution keeps every rule and adds up. Returns its cost."""
    tasks = {("job", job["id"]): job for job in problem["jobs"]}
    for shipment in problem["shipments"]:
        for kind in ("pickup", "delivery"):
            own = {kind: shipment["amount"], "skills": shipment.get("skills", []), "of": shipment}
            tasks[kind, shipment[kind]["id"]] = shipment[kind] | own
    steps = [step for route in solution["routes"] for step in route["steps"]]
    named = [(step["type"], step.get("id")) for step in steps + solution["unassigned"]]
    assert sorted(name for name in named if name[0] in ("job", "pickup", "delivery")) == sorted(
        tasks
    )
    vehicles = {vehicle["id"]: vehicle for vehicle in problem["vehicles"]}
    cost = 0
    for route in solution["routes"]:
        vehicle = vehicles.pop(route["vehicle"])
        own = [
            tasks[key]
            for step in route["steps"]
            if (key := (step["type"], step.get("id"))) in tasks
        ]
        _check_orders(vehicle, own, route["steps"])
        matrices = problem["matrices"][vehicle.get("profile", "car")]
        _check_times(vehicle, tasks, route["steps"], matrices["durations"])
        places = [
            vehicle.get("start_index"),
            *(t["location_index"] for t in own),
            vehicle.get("end_index"),
        ]
        legs = list(pairwise(place for place in places if place is not None))
        seconds, metres = (
            sum(matrices[key][a][b] for a, b in legs) for key in ("durations", "distances")
        )
        assert (route["duration"], route["distance"]) == (seconds, metres)
        assert seconds <= vehicle.get("max_travel_time", seconds)
        assert metres <= vehicle.get("max_distance", metres)
        rates = {"fixed": 0, "per_hour": 3600, "per_km": 0} | vehicle.get("costs", {})
        cost += (
            rates["fixed"] + rates["per_hour"] * seconds / 3600 + rates["per_km"] * metres / 1000
        )
    assert abs(solution["summary"]["cost"] - cost) <= len(solution["routes"])
    return cost


def _check_orders(vehicle, tasks, steps):
    assert len(tasks) <= vehicle.get("max_tasks", len(tasks))
    load = sum((np.array(task["delivery"]) for task in tasks if "of" not in task), np.zeros(2))
    loads, on_board = [load], []
    for task in tasks:
        assert set(task.get("skills", [])) <= set(vehicle["skills"])
        loads.append(loads[-1] + task.get("pickup", 0) - np.array(task.get("delivery", 0)))
        if "of" in task:
            (on_board.append if "pickup" in task else on_board.remove)(task["of"])
    assert not on_board
    assert (np.array(loads) <= vehicle["capacity"]).all()
    assert [s["load"] for s in steps[:-1] if s["type"] != "break"] == np.array(loads).tolist()


def _check_times(vehicle, tasks, steps, durations):
    breaks = {("break", rest["id"]): rest for rest in vehicle.get("breaks", [])}
    assert (steps[0]["type"], steps[-1]["type"]) == ("start", "end")
    assert vehicle["time_window"][0] <= steps[0]["arrival"]
    assert steps[-1]["arrival"] <= vehicle["time_window"][1]
    place, driven = vehicle.get("start_index"), 0
    for before, step in pairwise(steps):
        ready = before["arrival"] + before["waiting_time"] + before["setup"] + before["service"]
        assert step["arrival"] - ready == step["duration"] - before["duration"] >= 0
        if step["type"] == "end":
            break
        key = step["type"], step["id"]
        task, begin = tasks.get(key) or breaks.pop(key), step["arrival"] + step["waiting_time"]
        assert any(a <= begin <= b for a, b in task.get("time_windows", [[0, begin]]))
        assert step["service"] == task["service"]
        if step["type"] != "break":
            assert step["setup"] == task.get("setup", 0) * (task["location_index"] != place)
            driven += 0 if place is None else durations[place][task["location_index"]]
            assert step["duration"] == driven
            place = task["location_index"]
    assert not breaks
