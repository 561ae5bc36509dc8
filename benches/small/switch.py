def step(op: str, acc: int) -> int:
    match op:
        case "add":
            return acc + 7
        case "double":
            return acc * 2
        case "less":
            return acc - 3
        case "wrap":
            return acc % 1009
        case _:
            return acc


def main() -> None:
    program = ["add", "double", "skip", "less", "add", "wrap"]
    acc = 1
    for _ in range(400000):
        for op in program:
            acc = step(op, acc)
    print(acc)


main()
