# A parts store on 5 GHz Wi-Fi: two vehicles share a route through aisles that the access point
# cannot see. aisles.yaml has twelve panels on heads, and is designed from aisles_brief.yaml by
#   followspot design config/aisles_brief.yaml --panels 12 -o config/aisles.yaml
version: 1
radio:
  model: factory
  frequency_hz: 5.24e9
  bandwidth_hz: 20e6
  tx_power_dbm: 10
  noise_dbm: -90
  direct_path: clear
  access_points:
    - {name: south, position: [7, 0.8, 3.5]}
building: {size: [26, 22], height: 7.5, roof: concrete}
obstacles:
  - {name: rack 1, position: [13, 6], size: [18, 1.1, 4]}
  - {name: rack 2, position: [13, 10.5], size: [18, 1.1, 4.5]}
  - {name: rack 3, position: [13, 15], size: [18, 1.1, 4]}
  - {name: rack 4, position: [13, 19.5], size: [18, 1.1, 3]}
lanes:
  - {name: aisle 1, points: [[4, 8.25], [22, 8.25]]}
  - {name: aisle 3, points: [[4, 17.25], [22, 17.25]]}
vehicles:
  - &vehicle
    name: agv1
    pose_topic: /agv1/amcl_pose
    plan_topic: /agv1/plan
    antenna: [0, 0, 0.5]
    required_dbm: -67
  - {<<: *vehicle, name: agv2, pose_topic: /agv2/amcl_pose, plan_topic: /agv2/plan}
stages:
  protocol: grbl
  port: emulated
  speed: 1.0
  acceleration: 2.0
planning:
  learn: true
world:                    # what the simulator makes true, and the planner is never told
  live_csi: false
  mount_error: 0.05
  aim_error: 0.035        # 2 degrees
  controller_error: 0.05
  readings: {period: 0.2, averaging: 0.1, delay: 0.1, noise_db: 2.3, correlation: 0.3, sensitivity_dbm: -90}
  routes:                 # one loop with a stop in each aisle, begun from opposite corners
    agv1: &route
      dwell: 20
      pose_error: 0.05
      docking_error: 0.03
      stops: [[2.75, 8.25], [17, 8.25], [23.25, 8.25], [23.25, 17.25], [15, 17.25], [2.75, 17.25]]
      via: [0, 2, 3, 5]   # corners
    agv2:
      <<: *route
      stops: [[23.25, 17.25], [15, 17.25], [2.75, 17.25], [2.75, 8.25], [17, 8.25], [23.25, 8.25]]
ceiling:
  size: [26, 22]
  height: 6.5
  panel_size: [0.58, 0.58]
  slots: [1, 6]           # a short slide, towards the access point
  head: {pan: [-3.5, 0.4], tilt: [0, 1.45]}
