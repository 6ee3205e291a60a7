"""Print each region's axes as they change.

Generate the client first, from the project's root:

    pip install grpcio-tools
    python -m grpc_tools.protoc -I proto --python_out=docs/examples \
        --grpc_python_out=docs/examples proto/firstmotion/v1/*.proto
    python docs/examples/subscribe.py 127.0.0.1:7466
"""

import sys

import grpc
from firstmotion.v1 import service_pb2, service_pb2_grpc


def main(address: str) -> None:
    with grpc.insecure_channel(address) as channel:
        daemon = service_pb2_grpc.FirstMotionStub(channel)
        for update in daemon.SubscribeAxes(service_pb2.SubscribeAxesRequest()):
            axes = update.region.all
            result = axes.unresolved_reason or (
                f"P {axes.p.trend_deg:.0f}/{axes.p.plunge_deg:.0f}, T {axes.t.trend_deg:.0f}/{axes.t.plunge_deg:.0f}"
            )
            counts = f"{axes.events} events, {axes.polarities} polarities"
            print(f"{axes.region}: {counts}; {result}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "127.0.0.1:7466")
