seed = 3


def draw(bound: int) -> int:
    global seed
    seed = seed * 16807 % 2147483647
    return seed % bound


def make_word() -> str:
    return "".join(["etaoinshr"[draw(9)] for _ in range(4 + draw(6))])


def distance(a: str, b: str) -> int:
    previous = list(range(len(b) + 1))
    for i in range(len(a)):
        row = [i + 1]
        for j in range(len(b)):
            cost = 0 if a[i] == b[j] else 1
            row.append(min(previous[j] + cost, previous[j + 1] + 1, row[j] + 1))
        previous = row
    return previous[-1]


def main() -> None:
    known = [make_word() for _ in range(300)]
    total = 0
    for _ in range(100):
        typed = make_word()
        total += min(distance(word, typed) for word in known)
    print(total)


main()
