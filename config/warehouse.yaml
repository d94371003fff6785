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
  slots: [3, 2]
  pitch: [0.3, 0.3]
  atoms: [10, 10]
  mounts:
    - {position: [27.25, 6.5, 5.0], normal: [-0.5175, 0.5648, -0.6428]}
    - {position: [13.75, 7.0, 5.0], normal: [-0.402, 0.5742, -0.7133]}
    - {position: [20.75, 7.0, 5.0], normal: [-0.5084, 0.4825, -0.7133]}
    - {position: [29.75, 7.0, 5.0], normal: [-0.6866, 0.4374, -0.5807]}
    - {position: [22.25, 7.5, 5.0], normal: [-0.6302, 0.3712, -0.682]}
    - {position: [8.75, 8.0, 5.0], normal: [-0.3834, 0.397, -0.8339]}
    - {position: [10.75, 8.0, 5.0], normal: [-0.5736, 0.3446, -0.7431]}
    - {position: [15.25, 8.0, 5.0], normal: [-0.524, 0.3948, -0.7547]}
    - {position: [28.75, 8.0, 5.0], normal: [-0.6208, 0.3512, -0.7009]}
    - {position: [20.75, 8.5, 5.0], normal: [-0.5112, 0.2438, -0.8241]}
    - {position: [7.75, 9.0, 5.0], normal: [-0.3033, 0.1751, -0.9367]}
    - {position: [14.25, 9.0, 5.0], normal: [-0.4435, 0.2309, -0.866]}
    - {position: [30.75, 9.0, 5.0], normal: [-0.7774, 0.1582, -0.6088]}
    - {position: [9.75, 9.5, 5.0], normal: [-0.4826, 0.0465, -0.8746]}
    - {position: [16.25, 9.5, 5.0], normal: [-0.6121, 0.1134, -0.7826]}
    - {position: [22.25, 9.5, 5.0], normal: [-0.6352, 0.0333, -0.7716]}
    - {position: [28.75, 9.5, 5.0], normal: [-0.6264, 0.1105, -0.7716]}
    - {position: [20.25, 10.0, 5.0], normal: [-0.4637, -0.0734, -0.8829]}
    - {position: [10.75, 10.5, 5.0], normal: [-0.5703, -0.1689, -0.8039]}
    - {position: [15.25, 10.5, 5.0], normal: [-0.5129, -0.0997, -0.8526]}
    - {position: [29.75, 10.5, 5.0], normal: [-0.7039, -0.0678, -0.7071]}
    - {position: [22.25, 11.0, 5.0], normal: [-0.6307, -0.2421, -0.7373]}
    - {position: [27.75, 11.0, 5.0], normal: [-0.5355, -0.1844, -0.8241]}
    - {position: [7.75, 11.5, 5.0], normal: [-0.2569, -0.4635, -0.848]}
    - {position: [20.75, 11.5, 5.0], normal: [-0.4981, -0.3619, -0.788]}
    - {position: [16.25, 12.0, 5.0], normal: [-0.5869, -0.3597, -0.7254]}
    - {position: [29.75, 12.0, 5.0], normal: [-0.6921, -0.3009, -0.6561]}
    - {position: [27.75, 12.5, 5.0], normal: [-0.53, -0.4292, -0.7314]}
    - {position: [29.75, 13.5, 5.0], normal: [-0.6751, -0.4727, -0.5664]}
    - {position: [27.25, 14.5, 5.0], normal: [-0.4956, -0.6459, -0.5807]}
