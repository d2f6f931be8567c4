"""Routes the same sample of pairs with both of the paper's routers, on real processes."""

import asyncio

import thetaroute


async def main() -> None:
    topology = thetaroute.build("uniform:50", seed=1)
    for router in ("stateless", "stateful"):
        async with thetaroute.Cluster(topology, router=router) as cluster:
            route = await cluster.route("0", "42")
            summary = await cluster.measure(500, seed=1)
        print(f"{router}: {summary.delivered} delivered, mean ratio {summary.mean_ratio:.3f}")
        for vertex, rule, length in zip(route.path, route.rules, route.hop_lengths, strict=False):
            print(f"  vertex {vertex} applied rule {rule} and sent the packet {length:.3f} further")


asyncio.run(main())
