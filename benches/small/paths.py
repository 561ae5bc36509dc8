from types import SimpleNamespace


class Tax:
    def __init__(self) -> None:
        self.rate = 20

    def add_to(self, net: int) -> int:
        return net + net * self.rate // 100


shop = SimpleNamespace(tax=Tax(), limits=SimpleNamespace(low=10, high=900))


def price(net: int) -> int:
    if net < shop.limits.low:
        return 0
    return net if net > shop.limits.high else shop.tax.add_to(net)


print(sum(price(i % 1000) for i in range(1500000)))
