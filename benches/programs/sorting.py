seed = 13


def draw(bound: int) -> int:
    global seed
    seed = seed * 16807 % 2147483647
    return seed % bound


def merge_sort(items: list[int]) -> list[int]:
    if len(items) < 2:
        return items
    half = len(items) // 2
    a, b = merge_sort(items[:half]), merge_sort(items[half:])
    merged, i, j = [], 0, 0
    while i < len(a) and j < len(b):
        if a[i] <= b[j]:
            merged.append(a[i])
            i += 1
        else:
            merged.append(b[j])
            j += 1
    return merged + a[i:] + b[j:]


def quicksort(items: list[int]) -> list[int]:
    if len(items) < 2:
        return items
    pivot = items[0]
    lower, higher = [x for x in items if x < pivot], [x for x in items if x > pivot]
    return quicksort(lower) + [x for x in items if x == pivot] + quicksort(higher)


def checksum(items: list[int]) -> int:
    total = 0
    for item in items:
        total = (item + total * 31) % 1000003
    return total


numbers = [draw(1000000) for _ in range(60000)]
print(checksum(merge_sort(numbers)))
print(checksum(quicksort(numbers)))
