# A warehouse: five racks of metal, and a dock in each aisle that the access point cannot see.
# warehouse_brief.yaml has the paper's flat grid of panels. warehouse.yaml is designed from it, by
#   followspot design config/warehouse_brief.yaml --panels 30 -o config/warehouse.yaml
version: 1
radio:
  model: factory
  frequency_hz: 2.6e9
  bandwidth_hz: 20e6
  tx_power_dbm: 10
  noise_dbm: -85
  controller: [1, 9.3, 3]
  direct_path: clear
building:
  size: [40, 20]
  height: 6
  roof: concrete
  map: warehouse_map.yml
  obstacle_height: 3.5
docks:
  - {name: dock0, position: [11.33, 9.91]}
  - {name: dock1, position: [16.83, 10.29]}
  - {name: dock2, position: [22.7, 9.76]}
  - {name: dock3, position: [29.46, 10.22]}
vehicles:
  - {name: agv1, pose_topic: /agv1/amcl_pose, plan_topic: /agv1/plan, antenna: [0, 0, 0.5]}
  - {name: agv2, pose_topic: /agv2/amcl_pose, plan_topic: /agv2/plan, antenna: [0, 0, 0.5]}
stages:
  protocol: grbl
  port: emulated
  speed: 1.0
  acceleration: 2.0
planning:
  learn: true
world:                    # what the simulator makes true, and the planner is never told
  live_csi: false
  outage_snr_db: 20
  mount_error: 0.05
  aim_error: 0.035        # 2 degrees
  controller_error: 0.05
  readings: {period: 0.2, averaging: 0.1, delay: 0.1, noise_db: 2.3, correlation: 0.3, sensitivity_dbm: -90}
  routes:                 # each goes round one rack, and waits at the docks on either side
    agv1: &agv
      dwell: 30
      pose_error: 0.02
      docking_error: 0.03
      stops: [[11.33, 9.91], [11.33, 18.75], [16.83, 18.75], [16.83, 10.29], [16.83, 1.25], [11.33, 1.25]]
      via: [1, 2, 4, 5]   # corners
    agv2:
      <<: *agv
      stops: [[29.46, 10.22], [29.46, 1.25], [22.7, 1.25], [22.7, 9.76], [22.7, 18.75], [29.46, 18.75]]
ceiling:
  size: [40, 20]
  height: 5
  zones: [6, 5]
  slots: [3, 2]
  pitch: [0.3, 0.3]
  atoms: [10, 10]
