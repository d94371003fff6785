# A loading bay 50 m from its access point, following a VDA 5050 fleet. scripts/fleet-demo runs it.
version: 1
radio:
  controller: [-50, 3, 2]
ceiling:
  origin: [-2, -2]
  size: [12, 10]
  height: 4
  zones: [4, 3]
  slots: [3, 2]
  pitch: [0.1, 0.1]
fleet:
  vda5050:
    host: 127.0.0.1
    port: 1883
    topic_prefix: uagv
    map_id: hall
  vehicles:
    - match: agv*
      antenna: [0, 0, 0.5]
