from typing import Any

seed = 9


def draw(bound: int) -> int:
    global seed
    seed = seed * 16807 % 2147483647
    return seed % bound


def parse(line: str) -> dict[str, Any]:
    fields = line.split(" ")
    return {"page": fields[1], "status": int(fields[2]), "bytes": int(fields[-1])}


def add_to(totals: dict[str, int], key: str, amount: int) -> None:
    totals[key] = totals.get(key, 0) + amount


def main() -> None:
    statuses = [200, 200, 200, 304, 404, 500]
    log = [f"GET /page/{draw(300)} {statuses[draw(6)]} {draw(9000)}" for _ in range(5000)]
    sizes: dict[str, int] = {}
    errors: dict[str, int] = {}
    for _ in range(30):
        for line in log:
            request = parse(line)
            add_to(sizes, request["page"], request["bytes"])
            if request["status"] >= 400:
                add_to(errors, request["page"], 1)
    for name in sorted(errors)[:5]:
        print(name, sizes[name], errors[name])


main()
