import asyncio


async def echo(there: asyncio.Queue[int], back: asyncio.Queue[int]) -> None:
    while True:
        await back.put(await there.get() + 1)


async def main() -> None:
    there: asyncio.Queue[int] = asyncio.Queue(1)
    back: asyncio.Queue[int] = asyncio.Queue(1)
    helper, total = asyncio.create_task(echo(there, back)), 0
    for _ in range(100_000):
        await there.put(total)
        total = await back.get()
    helper.cancel()
    print(total)


asyncio.run(main())
