TOWNS = 3000
seed = 11


def draw(bound: int) -> int:
    global seed
    seed = seed * 16807 % 2147483647
    return seed % bound


class Heap:
    def __init__(self) -> None:
        self.items: list[tuple[int, int]] = []

    def cost_at(self, at: int) -> int:
        return self.items[at][0]

    def swap(self, a: int, b: int) -> None:
        self.items[a], self.items[b] = self.items[b], self.items[a]

    def push(self, item: tuple[int, int]) -> None:
        self.items.append(item)
        at = len(self.items) - 1
        while at > 0 and self.cost_at(at) < self.cost_at((at - 1) // 2):
            self.swap(at, (at - 1) // 2)
            at = (at - 1) // 2

    def take(self) -> tuple[int, int]:
        self.swap(0, len(self.items) - 1)
        top, at = self.items.pop(), 0
        while (child := at * 2 + 1) < len(self.items):
            if child + 1 < len(self.items) and self.cost_at(child + 1) < self.cost_at(child):
                child += 1
            if self.cost_at(at) <= self.cost_at(child):
                break
            self.swap(at, child)
            at = child
        return top


def main() -> None:
    roads = [[(draw(TOWNS), 1 + draw(50)) for _ in range(5)] for _ in range(TOWNS)]
    heap = Heap()
    for start in range(8):
        best = [-1] * TOWNS
        heap.push((0, start))
        while heap.items:
            cost, town = heap.take()
            if best[town] < 0:
                best[town] = cost
                for end, length in roads[town]:
                    if best[end] < 0:
                        heap.push((cost + length, end))
        print(sum(best))


main()
