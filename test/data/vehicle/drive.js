// A third-party virtual vehicle, sent to a pick at (4, 3). Usage: node drive.js BROKER_URL
const vda = require("vda-5050-lib");

const options = { interfaceName: "uagv", vdaVersion: "2.0.0", transport: { brokerUrl: process.argv[2] } };
const id = { manufacturer: "Acme", serialNumber: "agv1" };
const pick = {
  actionId: "pick", actionType: "pick", blockingType: "HARD",
  actionParameters: [
    { key: "stationType", value: "floor" }, { key: "loadType", value: "EPAL" }, { key: "duration", value: 30 },
  ],
};
const nodes = [[0, 0], [4, 0], [4, 3], [8, 3]].map(([x, y], i) => ({
  nodeId: `n${i}`, sequenceId: 2 * i, released: true,
  nodePosition: { x, y, mapId: "hall" }, actions: i === 2 ? [pick] : [],
}));
const edges = [0, 1, 2].map((i) => ({
  edgeId: `e${i}`, sequenceId: 2 * i + 1, released: true,
  startNodeId: `n${i}`, endNodeId: `n${i + 1}`, actions: [],
}));

(async () => {
  const vehicle = new vda.AgvController(
    id, options,
    { agvAdapterType: vda.VirtualAgvAdapter, publishVisualizationInterval: 100 },
    { initialPosition: { mapId: "hall", x: 0, y: 0, theta: 0, lastNodeId: "n0" }, vehicleSpeed: 1 },
  );
  const master = new vda.MasterController(options, {});
  await vehicle.start();
  await master.start();
  await master.assignOrder(id, { orderId: "o1", orderUpdateId: 0, nodes, edges }, { onOrderProcessed() {} });
})();
