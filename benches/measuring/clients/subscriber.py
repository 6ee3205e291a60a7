"""Follows a daemon's origins, each stream on a connection of its own, and prints the updates and when they came."""

import sys
import threading
import time

import grpc
from firstmotion.v1.service_pb2 import SubscribeOriginsResponse


def follow(channel: grpc.Channel, updates: list[tuple[float, bytes]]) -> None:
    # They are decoded afterwards, to leave the cores to the daemon.
    subscribe: grpc.UnaryStreamMultiCallable[bytes, bytes]
    subscribe = channel.unary_stream("/firstmotion.v1.FirstMotion/SubscribeOrigins")
    try:
        for update in subscribe(b""):
            updates.append((time.monotonic(), update))
    except grpc.RpcError as error:
        if error.code() != grpc.StatusCode.CANCELLED:
            raise


def main(address: str, streams: int) -> None:
    options = [("grpc.use_local_subchannel_pool", 1), ("grpc.enable_http_proxy", 0)]
    channels = [grpc.insecure_channel(address, options) for _ in range(streams)]
    updates: list[tuple[float, bytes]] = []
    threads = [threading.Thread(target=follow, args=[channel, updates]) for channel in channels]
    for thread in threads:
        thread.start()
    print("ready", flush=True)
    sys.stdin.read()
    # Whatever is still on its way belongs to the results.
    seen = -1
    while seen < len(updates):
        seen = len(updates)
        time.sleep(0.5)
    is_whole = all(thread.is_alive() for thread in threads)
    for channel in channels:
        channel.close()
    if not is_whole:
        sys.exit("a stream ended early")
    for at, update in updates:
        event = SubscribeOriginsResponse.FromString(update).event
        print(at, event.event_id, event.picks, "settled" if event.settled else "provisional")


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
