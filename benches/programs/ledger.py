seed = 5


def draw(bound: int) -> int:
    global seed
    seed = seed * 16807 % 2147483647
    return seed % bound


class Account:
    def __init__(self, balance: int) -> None:
        self.balance, self.entries = balance, 0

    def deposit(self, amount: int) -> None:
        self.balance += amount
        self.entries += 1

    def withdraw(self, amount: int) -> None:
        if amount > self.balance:
            raise ValueError("overdraft")
        self.balance -= amount
        self.entries += 1


def transfer(payer: Account, payee: Account, amount: int) -> None:
    try:
        payer.withdraw(amount)
    except ValueError as error:
        raise ValueError("transfer refused") from error
    payee.deposit(amount)


def main() -> None:
    accounts = [Account(100 + draw(400)) for _ in range(200)]
    refused = 0
    for _ in range(400000):
        try:
            transfer(accounts[draw(200)], accounts[draw(200)], draw(100))
        except ValueError:
            refused += 1
    print(refused)
    print(sum(one.entries for one in accounts))
    print(max(one.balance for one in accounts))


main()
