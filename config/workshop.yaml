# A workshop: four machines with a clear view of the access point, until a tall vehicle comes between.
version: 1
radio:
  model: paper
  frequency_hz: 2.6e9
  tx_power_dbm: 0
  noise_dbm: -80
  controller: [1, 8, 2]
  direct_path: clear
ceiling:
  size: [24, 16]
  height: 5
  zones: [6, 5]
  slots: [3, 2]
  pitch: [0.3, 0.3]
  atoms: [10, 10]
stages:
  protocol: grbl
  port: emulated
  speed: 1.0
  acceleration: 2.0
receivers:
  - {name: press, position: [14, 4, 1.2], required_snr_db: 14}
  - {name: lathe, position: [14, 12, 1.2], required_snr_db: 14}
  - {name: welder, position: [21, 6.5, 1.2], required_snr_db: 14}
  - {name: packer, position: [21, 10, 1.2], required_snr_db: 14}
obstacles:
  - {name: rack A, position: [6, 1.5], size: [8, 1.2, 3.5]}
  - {name: rack B, position: [6, 14.5], size: [8, 1.2, 3.5]}
  - {name: rack C, position: [22.8, 2], size: [1.2, 3, 3.5]}
  - {name: rack D, position: [22.8, 14], size: [1.2, 3, 3.5]}
vehicles:
  - {name: forklift1, pose_topic: /forklift1/amcl_pose, plan_topic: /forklift1/plan, size: [2.6, 1.2, 2.2]}
  - {name: forklift2, pose_topic: /forklift2/amcl_pose, plan_topic: /forklift2/plan, size: [2.6, 1.2, 2.2]}
  - {name: stacker1, pose_topic: /stacker1/amcl_pose, plan_topic: /stacker1/plan, size: [1.8, 1.0, 2.0]}
  - {name: stacker2, pose_topic: /stacker2/amcl_pose, plan_topic: /stacker2/plan, size: [1.8, 1.0, 2.0]}
  - name: tugger
    pose_topic: /tugger/amcl_pose
    plan_topic: /tugger/plan
    size: [2.0, 1.0, 1.9]
    antenna: [0, 0, 2.0]
    required_snr_db: 14
world:
  routes:                 # each loads at a machine, on the side that faces the access point
    forklift1: {speed: 1.0, dwell: 12, pose_error: 0.02, stops: [[12, 1.5], [12, 4.6]]}
    forklift2: {speed: 1.0, dwell: 17, pose_error: 0.02, stops: [[12, 11.4], [12, 14.5]]}
    stacker1: {speed: 0.8, dwell: 14, pose_error: 0.02, stops: [[19, 1.5], [19, 6.6]]}
    stacker2: {speed: 0.8, dwell: 9, pose_error: 0.02, stops: [[19, 14.5], [19, 9.8]]}
    tugger: {speed: 1.0, dwell: 10, pose_error: 0.02, stops: [[16.5, 1.5], [16.5, 14.5], [16.5, 8], [9, 8], [16.5, 8]]}
