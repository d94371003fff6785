# Site format 1. Every later release must open the files in this folder as they are.
version: 1
frame: world
radio: {controller: [0, 1, 2], frequency_hz: 2.4e9, model: factory, tx_power_dbm: 20, noise_dbm: -90, direct_path: clear,
        clutter: sparse_high}
ceiling: {size: [6, 2], height: 3, zones: [3, 1], slots: [2, 1], pitch: [0.05, 0], atoms: [8, 8], origin: [1, 0]}
stages:
  protocol: grbl
  port: /dev/stage{zone}
  baud: 115200
  speed: 0.5
  acceleration: 1
  origin: [-100, -100]
  direction: [1, -1]
  swap_axes: false
  travel: [[-200, 20000], [-200, 0]]
  homing_timeout: 60
  auto_enable: false
  max_moving: 2
  overrides:
    - {zone: 1, protocol: tmcl, address: 4, scale: [1e5, 1e5]}
    - zone: 2
      protocol: mems
      mems: {bias_v: 80, max_difference_v: 150, filter_hz: 200, slew: 0.5, points: [[0, 0], [0.5, 0]]}
receivers:
  - {name: press, position: [5, 1, 1], required_snr_db: 20, csi: csi.npz}
vehicles:
  - name: agv1
    pose_topic: /agv1/amcl_pose
    plan_topic: /agv1/plan
    size: [1, 1, 1]
    antenna: [0, 0, 1.1]
    required_snr_db: 10
    transform: {frame: agv1/map, x: 1, y: 0, yaw: 0.5}
obstacles:
  - {name: rack, position: [3, 1], size: [1, 0.5, 2], yaw: 0.1}
docks:
  - {name: from csv, position: [2, 1], yaw: 0, radius: 0.1, csi: csi.csv}
  - {name: from mat, position: [4, 1], csi: csi.mat}
fleet:
  vda5050:
    host: localhost
    topic_prefix: uagv
    map_id: hall
    tls: true
    ca_file: ca.pem
    credentials_file: login
    silent_after: 60
    transform: {x: 1, y: 2, yaw: 0, scale: 0.001}
  vehicles:
    - {match: agv*, antenna: [0, 0, 0.5], size: [1, 1, 1], required_snr_db: 12}
planning: {move_cost: 2, pose_error: 0.03, csi_max_age: 20}
world:
  live_csi: false
  outage_snr_db: 12
  routes:
    agv1: {stops: [[2, 1], [4, 1]], speed: 1, dwell: 5, pose_error: 0.02,
           acceleration: 0.5, pose_delay: 0.2, plans: false}
