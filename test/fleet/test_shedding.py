from followspot_core.tracking.vda5050.shedding import newest_packets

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
