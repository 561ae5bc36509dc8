def tally(rounds: int) -> dict[str, int]:
    counts: dict[str, int] = {}
    for i in range(rounds):
        key = "k" + str(i * 7919 % 5000)
        counts[key] = counts.get(key, 0) + 1
    return counts


def area(box: dict[str, int]) -> int:
    return box["width"] * box["height"]


print(sum(area({"width": i % 10, "height": 3}) for i in range(300000)) + tally(500000)["k42"])
