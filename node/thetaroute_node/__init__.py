"""One vertex: an asyncio process, its sockets and its table. Needs only pyzmq and msgpack.

Private to thetaroute: the supported API is the `thetaroute` package.
"""
