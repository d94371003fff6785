import signal

import psutil
import pytest
from ros_harness import csi_cloud, parked_at, random_channel, wait_for
from web_clients import ask, printed_url, stalled, state_of

from followspot_core.site import find_site

pytest.importorskip("rclpy", reason="ROS 2 is not installed")
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Int32MultiArray, String

BENCH = ("--site", "bench", "--no-world")


def states(url):
    return {zone["state"] for zone in state_of(url)["zones"]}


def server_of(run):
    (server,) = psutil.Process(run.popen.pid).children()
    return server


def ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_the_page_follows_another_host_and_forgets_it_when_it_dies(bringup, client, tmp_path):
    site = tmp_path / "site.yaml"
    unplugged = f"port: emulated\n  overrides: [{{zone: 3, port: {tmp_path}/unplugged}}]"
    site.write_text(find_site("bench").read_text().replace("port: emulated", unplugged))
    url = printed_url(bringup("--site", site, "--only", "web", "--web", "0"))
    targets, others = client.targets(), bringup("--site", site, "--no-world")
    client.publisher(String, "_wear").publish(String(data="[]"))
    wait_for(lambda: client.status("input _wear", saying="not a driver's totals"), "the drop")
    csi, table = client.publisher(PointCloud2, "csi"), csi_cloud("press", random_channel(1)[2])

    def followed():
        state = state_of(url)
        slots = [zone["slot"] for zone in state["zones"]]
        arrived = targets and slots[:3] == targets[-1][:3]
        told = any(p["about"] == "zone 3" for p in state["problems"])
        return arrived and told and state["receivers"][0]["source"] == "measured" and state

    state = wait_for(followed, "the placement", meanwhile=lambda: csi.publish(table))
    assert (state["planner"], state["simulated"]) == ("planning", False)
    assert state["zones"][3]["state"] == "fault"
    assert state["zones"][3]["problem"].endswith("No such file or directory")
    assert "check the cable" in state["zones"][3]["cure"]
    assert "motion is enabled" not in state["zones"][3]["cure"]
    assert "zones 3 are at fault" in client.enable(True).message
    wait_for(lambda: "motion is enabled" in state_of(url)["zones"][3]["cure"], "the warning")

    others.stop(signal.SIGKILL)
    wait_for(lambda: states(url) == {"unheard"} and state_of(url)["planner"] == "silent", "silence")
    state = state_of(url)
    assert state["receivers"][0]["predicted_snr_db"] is state["zones"][0]["offset"] is None
    assert [problem["about"] for problem in state["problems"]][:2] == ["planner", "zones 0-7"]


def test_neither_clients_nor_a_frozen_server_hold_up_a_move_a_stop_or_the_end(bringup, client):
    joints, run = client.joints(), bringup(*BENCH, "--only", "driver", "--web", "0")
    url, server = printed_url(run), server_of(run)
    assert ask(url, "/")[0] == 200
    clients = [stalled(url, number % 3) for number in range(50)]
    clients[0].sendall(b"GET / HTTP/1.1\r\nno header\r\n\r\n")
    assert b" 400 " in clients[0].recv(100)  # and no traceback, as the fixture checks
    client.publisher(Int32MultiArray, "targets").publish(Int32MultiArray(data=[4] * 8))
    wait_for(lambda: parked_at(joints, [4] * 8), "the move")
    wait_for(lambda: {zone["slot"] for zone in state_of(url)["zones"]} == {4}, "the page")
    server.suspend()
    assert client.enable(False).success
    wait_for(lambda: client.status("zone 0", saying="disabled"), "the stop")
    assert run.stop() == 0
    assert ended(server)
    for each in clients:
        each.close()


def test_the_server_is_started_again_and_never_outlives_its_node(bringup, followspot, client):
    run = bringup(*BENCH, "--only", "web", "--web", "0")
    url = printed_url(run)
    rival = followspot("bringup", *BENCH, "--web", url.split("/")[2])
    assert rival.wait() == 2
    assert "choose another port" in rival.stderr
    server_of(run).kill()
    wait_for(lambda: client.status("web: page", 1, "starting it again"), "the warning")
    assert states(url) == {"unheard"}
    server = server_of(run)
    run.stop(signal.SIGKILL)
    wait_for(lambda: ended(server), "the server to end")
