import socket

from paho.mqtt import client as mqtt

from followspot_core.tracking.vda5050.shedding import SheddingClient, newest_packets

PING = b"\xd0\x00"


def publish(topic, payload, flags=0x30):
    body = len(topic).to_bytes(2, "big") + topic + payload
    low, high = len(body) % 128, len(body) // 128
    return bytes([flags, low + 128, high] if high else [flags, low]) + body


def test_only_a_pose_that_a_later_one_replaces_is_skipped():
    old, new = (publish(b"a/visualization", b"{" + pad + b"}") for pad in (b" " * 300, b""))
    others = [
        publish(b"a/visualization", b"{}", flags=0x31),  # retained
        *[publish(b"a/order", b"{}")] * 2,
        publish(b"b/visualization", b"{}"),
        PING,
        new,
        publish(b"a/visualization", b"junk"),
    ]
    assert newest_packets(b"".join([old, *others])) == (b"".join(others), b"", 1)


def test_a_packet_cut_anywhere_waits_for_its_end():
    long = publish(b"a/state", b"{" + b" " * 200 + b"}")
    for cut in range(len(long)):
        assert newest_packets(PING + long[:cut]) == (PING, long[:cut], 0)


def test_messages_taken_from_a_gulp_are_those_that_paho_reads():
    packets = [
        publish(b"first/order", b"{}"),
        publish("größe/order".encode(), b"{" + b" " * 300 + b"}"),
        PING,
        publish(b"a/connection", b"", flags=0x31),
        publish(b"a/order", b"\x00\x07{}", flags=0x32),  # with an id, to be acknowledged
        publish(b"a/factsheet", b"\xff"),
    ]

    def read(shortcut):
        versions, heard = getattr(mqtt, "CallbackAPIVersion", None), []
        client = SheddingClient(*[versions.VERSION2] if versions else [])
        client.on_message = lambda _c, _d, m: heard.append((m.topic, m.payload, bool(m.retain)))
        with socket.create_server(("127.0.0.1", 0)) as server:
            client.connect(*server.getsockname())
            with server.accept()[0] as wire, client.socket():
                wire.sendall(b"".join(packets))
                taken = 0
                while len(heard) < 5 and client.socket():
                    if shortcut and (message := client.next_message()):
                        heard.append(message)
                        taken += 1
                    else:
                        client.loop_read()
        return heard, taken

    assert read(shortcut=True) == (read(shortcut=False)[0], 3)
